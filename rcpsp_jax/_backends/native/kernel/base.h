// The list whose neighbours a sweep evaluates, decoded, with the profile before each position.
#pragma once

#include "periods.h"

namespace rcpsp {

// A partly decoded list.
struct Prefix {
  uint32_t* used;
  size_t row;
  int32_t extent;  // the latest finish so far
  int32_t reach;   // a lower bound on the final makespan
};

template <class Profile>
class Base {
 public:
  Profile profile;
  std::vector<uint16_t> list;
  std::vector<int32_t> tails, finish;  // by activity; a tail is the longest path from its start to the end
  std::vector<int32_t> ready, start;   // by position
  std::vector<Prefix> prefixes;        // by position
  int32_t makespan = 0;

  // False if the prefixes would be too large. The list must be valid.
  bool set(const int32_t* order) {
    const Problem& problem = *profile.problem;
    const int size = problem.size;
    list.assign(order, order + size);
    tails.assign(size + 1, 0);
    for (int i = size; i--;) {
      const auto& activity = at(i);
      const auto extend = [&, tail = tails[list[i]] += activity.duration](int a) {
        tails[a] = std::max(tails[a], tail);
      };
      for (int earlier : activity.first) extend(earlier);
      for (int earlier : activity.others()) extend(earlier);
    }
    makespan = profile.decode(order);
    finish.assign(profile.finish(), profile.finish() + size + 1);
    return keep_prefixes();
  }

  const typename Profile::Activity& at(int position) const { return profile.activities[list[position]]; }

  // The start of the activity at `position`, if it were placed just before position `before`.
  RCPSP_INLINE int32_t start_before(int before, int position, int32_t not_before) const {
    return profile.earliest(at(position), prefixes[before].used, prefixes[before].row, not_before);
  }

 private:
  bool keep_prefixes() {
    constexpr size_t kMaxBytes = 128 << 20;
    const size_t size = list.size(), planes = profile.planes(), cells = Profile::stride_for(makespan) * planes;
    if (cells * size * sizeof(uint32_t) > kMaxBytes) return false;
    if (cells_.size() < cells * size) cells_.resize(cells * size);
    prefixes.resize(size);
    ready.resize(size);
    start.resize(size);
    Prefix prefix{cells_.data(), Profile::stride_for(0), 0, 0};
    std::fill_n(prefix.used, prefix.row * planes, 0);
    for (size_t i = 0; i < size; ++i) {
      const Prefix& before = prefixes[i] = prefix;
      ready[i] = at(i).latest(finish.data());
      start[i] = finish[list[i]] - at(i).duration;
      if (i + 1 == size) break;
      prefix.used += before.row * planes;
      prefix.extent = std::max(before.extent, finish[list[i]]);
      prefix.row = Profile::stride_for(prefix.extent);
      prefix.reach = std::max(before.reach, start[i] + tails[list[i]]);
      profile.copy(before.used, before.row, prefix.used, prefix.row, before.row);
      profile.clear(prefix.used, prefix.row, before.row, prefix.row);
      profile.reserve(at(i), prefix.used + start[i], prefix.row);
    }
    return true;
  }

  Cells cells_;
};

}  // namespace rcpsp
