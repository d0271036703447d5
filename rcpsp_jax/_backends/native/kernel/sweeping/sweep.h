// Evaluates the neighbours of a list, decoding as little as exactness allows: only those that may give
// a new schedule, from their first change on, and until they cannot matter.
#pragma once

#include <numeric>
#include <utility>

#include "profiles/breakpoints.h"
#include "support/sort.h"
#include "sweeping/goals.h"
#include "sweeping/group.h"
#include "sweeping/slides.h"

namespace rcpsp {

// Of one neighbourhood. The threads that share it each take the next few rows when they have time.
struct alignas(64) Progress {
  std::atomic<int32_t> row{0}, decoded{0};

  // Calls `visit(i)` for the rows that fall to this thread, while any can matter to the goal.
  template <class Neighbourhood, class Goal, class Visit>
  void for_each_row(const Neighbourhood& moves, Goal& goal, Visit visit) {
    constexpr int kRows = 4;
    for (int i; (i = row.fetch_add(kRows, std::memory_order_relaxed)) < moves.size;) {
      const Rows rows{i, std::min(i + kRows, moves.size)};
      goal.begin_rows(moves, rows);
      for (; i < rows.to; ++i) {
        if (goal.limit(moves.row_start(i)) < 0) return;
        visit(i);
      }
    }
  }
};

template <class Profile, class LaneProfile>
class Sweep {
 public:
  void prepare(const Problem& problem) {
    base_.profile.prepare(problem);
    decoder_.prepare(problem);
  }

  // False if the list's prefixes are too large to keep.
  bool rebase(const Moves& moves) {
    if (!base_.set(moves)) return false;
    slides_.refresh();
    return true;
  }

  template <class Neighbourhood, class Goal>
  void run(Neighbourhood& moves, Progress& progress, Goal& goal) {
    // Neighbours that do not come in the order of their first change gain by sorting a few groups' worth.
    const size_t patience = Neighbourhood::kComesInOrder || goal.is_hasty() ? kLanes : 4 * kLanes;
    int32_t decoded = 0;
    waiting_.clear();
    moves.begin(base_);
    goal.begin(base_.makespan);
    progress.for_each_row(moves, goal, [&](int i) {
      moves.add_row(slides_, i, goal, waiting_);
      if (waiting_.size() >= patience) decoded += decode_waiting<Neighbourhood>(goal, kLanes);
    });
    progress.decoded += decoded + decode_waiting<Neighbourhood>(goal, 1);
    goal.end();
  }

 private:
  // Lanes that begin to differ at about the same position go together. Fewer than `least` are left waiting.
  template <class Neighbourhood, class Goal>
  int32_t decode_waiting(Goal& goal, int least) {
    Neighbour group[kLanes];
    int32_t count = 0, decoded = 0;
    const auto decode_group = [&] {
      Shorts limits = splat(-1);
      for (int lane = 0; lane < count; ++lane)
        limits[lane] = std::min<int32_t>(goal.limit(group[lane].move), INT16_MAX);
      const Shorts makespans = decoder_.template decode<Neighbourhood>(base_, group, count, limits);
      for (int lane = 0; lane < count; ++lane)
        if (makespans[lane] <= limits[lane]) goal.report(group[lane].move, makespans[lane]);
      decoded += std::exchange(count, 0);
    };
    for (int32_t index : by_first_change()) {
      group[count] = waiting_[index];
      count += group[count].bound <= goal.limit(group[count].move);
      if (count == kLanes) decode_group();
    }
    if (count >= least) decode_group();
    waiting_.assign(group, group + count);
    return decoded;
  }

  const std::vector<int32_t>& by_first_change() {
    const size_t count = waiting_.size();
    for (auto* numbers : {&indices_, &keys_, &order_}) numbers->resize(count);
    std::iota(indices_.begin(), indices_.end(), 0);
    for (size_t index = 0; index < count; ++index) keys_[index] = waiting_[index].first_change();
    if (std::is_sorted(keys_.begin(), keys_.end())) return indices_;
    sort_(indices_.data(), keys_.data(), count, order_.data());
    return order_;
  }

  Base<Profile> base_;
  Slides<Profile> slides_{base_};
  GroupDecoder<LaneProfile> decoder_;
  KeySort sort_;
  std::vector<Neighbour> waiting_;
  std::vector<int32_t> indices_, keys_, order_;
};

// For problems that no profile of periods suits: decodes each valid neighbour in full.
template <class Neighbourhood, class Goal>
void sweep_plainly(const Problem& problem, const Neighbourhood& moves, Progress& progress, Goal& goal) {
  Breakpoints& breakpoints = prepared_for<Breakpoints>(problem);
  std::vector<int32_t> neighbour;
  int32_t decoded = 0;
  goal.begin(breakpoints.decode(moves.list));
  progress.for_each_row(moves, goal, [&](int i) {
    for (int j = moves.first(i); j < moves.fence[i]; ++j) {
      if (!moves.valid(i, j) || goal.limit(moves.number(i, j)) < 0) continue;
      neighbour.assign(moves.list, moves.list + moves.size);
      moves.apply(i, j, neighbour.data());
      goal.report(moves.number(i, j), breakpoints.decode(neighbour.data()));
      ++decoded;
    }
  });
  progress.decoded += decoded;
}

// Calls `use(sweep)`, where `sweep(moves, progress, goal)` evaluates one valid list of the problem.
template <class Use>
void with_sweep(const Problem& problem, Use use) {
  const auto plainly = [&](auto&&... arguments) { sweep_plainly(problem, arguments...); };
  bool done = false;
  const auto with_both = [&](auto* profile, auto* lanes) {
    auto& sweep =
        prepared_for<Sweep<std::remove_pointer_t<decltype(profile)>, std::remove_pointer_t<decltype(lanes)>>>(problem);
    use([&](auto& moves, Progress& progress, auto& goal) {
      if (progress.row >= moves.size) return;
      sweep.rebase(moves) ? sweep.run(moves, progress, goal) : plainly(moves, progress, goal);
    });
    done = true;
  };
  const auto with_profile = [&](auto* profile) {
    // A small problem always has few enough words, which saves compiling one pair.
    if constexpr (std::is_same_v<decltype(profile), Periods<true>*>)
      with_first_suited<Lanes<2>>(problem, [&](auto* lanes) { with_both(profile, lanes); });
    else
      with_lanes(problem, [&](auto* lanes) { with_both(profile, lanes); });
  };
  if (problem.sound) with_periods(problem, with_profile);
  if (!done) use(plainly);
}

}  // namespace rcpsp
