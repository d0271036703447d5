// Finds the moves of a list that may change its schedule, without decoding them.
//
// If an activity gets the same start whether it is placed just before or just after an unrelated one,
// both orders give the same schedule. So, as an activity slides along the list, the schedule can change
// only where its own start does.
#pragma once

#include "sweeping/base.h"

namespace rcpsp {

// With the sliding activity just after some position.
struct SlideStep {
  int32_t start, passed_start;  // its own, and that of the activity at the position
  int32_t bound;
};

template <class Profile>
class Slides {
 public:
  const Base<Profile>& base;
  std::vector<SlideStep> steps;  // by position, for the last slide

  explicit Slides(const Base<Profile>& of) : base(of) {}

  // To be called when the base has changed.
  void refresh() {
    shadow_.resize(base.profile.cells());  // all zero between rows
    steps.resize(base.size);
    waits_.resize(base.size);
    for (int i = 0; i < base.size; ++i) {
      const bool waited = base.start[i] > base.ready[i];
      const int32_t finish = base.finish[base.list[i]];
      waits_[i] = {base.ready[i], waited ? finish - 1 : 0, base.profile.resource_bits(base.at(i))};
    }
  }

  // The first position after i whose activity might start earlier without the one at i, or last + 1.
  int first_affected(int i, int last) const {
    const int32_t start = base.start[i], finish = base.finish[base.list[i]];
    const uint32_t resources = waits_[i].resources;
    int j = i + 1;
    while (j <= last &&
           !((waits_[j].from < finish) & (start < waits_[j].to) & ((waits_[j].resources & resources) != 0)))
      ++j;
    return j;
  }

  // Decodes positions first..last without the activity at i, and fills their steps. Returns the position
  // after the last one filled: it stops once the bound exceeds `limit`.
  __attribute__((noinline)) int slide(int i, int first, int last, int32_t limit) {
    if (first > last) return first;
    finish_.assign(base.finish, base.finish + base.size + 1);
    int32_t* const finish = finish_.data();
    const Profile& profile = base.profile;
    const Prefix& prefix = base.prefixes[first];
    uint32_t* const used = shadow_.data();
    const size_t row = profile.stride;
    const auto& sliding = base.at(i);
    int32_t start = base.start[i], extent = prefix.extent, reach = prefix.reach;
    profile.copy(prefix.used, prefix.row, used, row, extent);
    profile.template reserve<-1>(sliding, used + start, row);
    const int32_t tail = base.tails[base.list[i]];
    int j = first;
    for (; j <= last; ++j) {
      const int b = base.list[j];
      const auto& passed = profile.activities[b];
      const int32_t passed_start = profile.earliest(passed, used, row, profile.ready(b, finish));
      profile.reserve(passed, used + passed_start, row);
      extent = std::max(extent, finish[b] = passed_start + passed.duration);
      start = profile.earliest(sliding, used, row, start);
      reach = std::max({reach, passed_start + base.tails[b], start + tail});
      if (reach > limit) break;
      steps[j] = {start, passed_start, reach};
    }
    profile.clear(used, row, 0, extent);
    return j;
  }

 private:
  // The periods that an activity's earlier starts would have used; none if it did not wait for room.
  struct Wait {
    int32_t from, to;
    uint32_t resources;
  };

  std::vector<Wait> waits_;  // by position
  Cells shadow_;
  std::vector<int32_t> finish_;
};

}  // namespace rcpsp
