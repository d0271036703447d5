// Finds the moves of a list that may change its schedule, without decoding them.
//
// If an activity gets the same start whether it is placed just before or just after an unrelated one,
// both orders give the same schedule. So, as an activity slides along the list, the schedule can change
// only where its own start does.
#pragma once

#include "moves.h"
#include "neighbours.h"

namespace rcpsp {

template <class Profile>
class Slides {
 public:
  explicit Slides(const Base<Profile>& base) : base_(base) {}

  // To be called when the base has changed.
  void refresh() {
    const int size = base_.list.size();
    shadow_.resize(base_.profile.cells());  // all zero between rows
    steps_.resize(size);
    partners_.resize(size);
    soonest_ = base_.ready;
    waits_.resize(size);
    for (int i = 0; i < size; ++i) {
      const bool waited = base_.start[i] > base_.ready[i];
      const int32_t finish = base_.finish[base_.list[i]];
      waits_[i] = {base_.ready[i], waited ? finish - 1 : 0, base_.profile.resource_bits(base_.at(i))};
    }
  }

  // Adds a neighbour for each schedule that row i may give and that may matter to the goal. Rows must rise.
  template <class Goal>
  void add_row(const Moves& moves, int i, Goal& goal, std::vector<Neighbour>& found) {
    const int32_t limit = goal.limit(moves.number(i, moves.first(i)));
    if (!moves.exchange) add_earlier(moves, i, limit, goal, found);
    if (base_.prefixes[i].reach > limit) return;
    int last = moves.fence[i] - 1;
    while (last > i && !moves.valid(i, last)) --last;
    const int first = first_affected(i, last);
    if (moves.exchange)
      add_exchanges(moves, i, first, last, goal, found);
    else
      add_later(moves, i, first, last, limit, goal, found);
  }

 private:
  static constexpr int32_t kUnknown = -1;

  // The periods that an activity's earlier starts would have used; none if it did not wait for room.
  struct Wait {
    int32_t from, to;
    uint32_t resources;
  };

  // With the sliding activity just after some position.
  struct Step {
    int32_t start, passed_start;  // its own, and that of the activity at the position
    int32_t bound;
  };

  // The first position after i whose activity might start earlier without the one at i, or last + 1.
  int first_affected(int i, int last) const {
    const int32_t start = base_.start[i], finish = base_.finish[base_.list[i]];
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
    finish_ = base_.finish;
    int32_t* const finish = finish_.data();
    const Profile& profile = base_.profile;
    const Prefix& prefix = base_.prefixes[first];
    uint32_t* const used = shadow_.data();
    const size_t row = profile.stride;
    const auto& sliding = base_.at(i);
    int32_t start = base_.start[i], extent = prefix.extent, reach = prefix.reach;
    profile.copy(prefix.used, prefix.row, used, row, extent);
    profile.template reserve<-1>(sliding, used + start, row);
    const int32_t tail = base_.tails[base_.list[i]];
    int j = first;
    for (; j <= last; ++j) {
      const int b = base_.list[j];
      const auto& passed = profile.activities[b];
      const int32_t passed_start = profile.earliest(passed, used, row, passed.latest(finish));
      profile.reserve(passed, used + passed_start, row);
      extent = std::max(extent, finish[b] = passed_start + passed.duration);
      start = profile.earliest(sliding, used, row, start);
      reach = std::max({reach, passed_start + base_.tails[b], start + tail});
      if (reach > limit) break;
      steps_[j] = {start, passed_start, reach};
    }
    profile.clear(used, row, 0, extent);
    return j;
  }

  // Relocations (i, j) with j < i: the activity goes to position j + 1. Of equal ones, the last is decoded,
  // as it shares most with the base.
  template <class Goal>
  void add_earlier(const Moves& moves, int i, int32_t limit, Goal& goal, std::vector<Neighbour>& found) const {
    const int32_t tail = base_.tails[base_.list[i]];
    int32_t start = base_.ready[i], twin_start = -1;
    for (int to = moves.first(i) + 1; to < i && start != base_.start[i]; ++to) {
      start = base_.start_before(to, i, start);
      const int32_t bound = std::max(base_.prefixes[to].reach, start + tail), move = moves.number(i, to - 1);
      if (start == base_.start[i] || bound > limit) return;
      if (start == twin_start) {
        goal.same(move, found.back().move);
        found.back().to = to;
        found.back().bound = bound;
      } else {
        twin_start = start;
        found.push_back({move, uint16_t(i), uint16_t(to), start, bound});
      }
    }
  }

  template <class Goal>
  void add_later(const Moves& moves, int i, int first, int last, int32_t limit, Goal& goal,
                 std::vector<Neighbour>& found) {
    int32_t twin_start = base_.start[i];
    for (int j = first, end = slide(i, first, last, limit); j < end; ++j) {
      const Step& step = steps_[j];
      const int32_t move = moves.number(i, j);
      if (step.start != twin_start)
        found.push_back({move, uint16_t(i), uint16_t(j), twin_start = step.start, step.bound});
      else if (step.start != base_.start[i])
        goal.same(move, found.back().move);
    }
  }

  // If the activity at j starts the same from position i, the exchange equals the relocation (i, j).
  template <class Goal>
  void add_exchanges(const Moves& moves, int i, int first, int last, Goal& goal, std::vector<Neighbour>& found) {
    // No pattern tells which moves are valid, or new; so they are counted in, and not branched on.
    const int32_t *const lowest = moves.lowest.data(), *const base_start = base_.start.data();
    int32_t *const soonest = soonest_.data(), *const partners = partners_.data();
    const auto choose = [&](auto wanted) {
      int count = 0;
      for (int j = i + 1, end = last; j <= end; ++j) {
        partners[count] = j;
        count += (lowest[j] <= i) & wanted(j);
      }
      return count;
    };
    const auto moves_up = [&](int j) { return soonest[j] != base_start[j]; };
    for (int k = 0, count = choose(moves_up); k < count; ++k)
      soonest[partners[k]] = base_.start_before(i, partners[k], soonest[partners[k]]);
    const int count = choose([&](int j) { return moves_up(j) | (j >= first); });
    // An activity that moves up seldom turns out to have a twin, so the slide ends at the last that does not.
    int slid = i;
    for (int k = 0; k < count; ++k) slid = moves_up(partners[k]) ? slid : partners[k];
    for (int j = slide(i, first, slid, kInvalid); j <= last; ++j) steps_[j].passed_start = kUnknown;
    for (int j = i + 1; j < first; ++j) steps_[j] = {base_.start[i], base_.start[j], 0};

    const int32_t own_start = base_.start[i], reach = base_.prefixes[std::min(i + 1, last)].reach;
    const int32_t before_row = moves.number(i, i + 1) - i - 1;
    int32_t twin_start = own_start, twin = 0;
    const size_t known = found.size();
    found.resize(known + count);
    Neighbour* next = found.data() + known;
    for (int k = 0; k < count; ++k) {
      const int j = partners[k];
      const Step& step = steps_[j];
      const int32_t start = soonest[j], move = before_row + j;
      const bool relocates = start == step.passed_start, is_new = !relocates | (step.start != twin_start);
      const int32_t bound = relocates ? step.bound : std::max(reach, start + base_.tails[base_.list[j]]);
      *next = {move, uint16_t(i), uint16_t(j), start, bound};
      next += is_new;
      twin = (relocates & is_new) ? move : twin;
      twin_start = relocates ? step.start : twin_start;
      if (!is_new & (twin_start != own_start)) goal.same(move, twin);
    }
    found.resize(next - found.data());
  }

  const Base<Profile>& base_;
  std::vector<Wait> waits_;       // by position
  std::vector<Step> steps_;       // by position
  std::vector<int32_t> soonest_;  // by position: the start from the last row that it could be exchanged with
  std::vector<int32_t> partners_;
  Cells shadow_;
  std::vector<int32_t> finish_;
};

}  // namespace rcpsp
