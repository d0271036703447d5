// Evaluates the neighbours of a list, decoding as little as exactness allows.
//
// Neighbours start from the base list's decoded prefix, and stop once they cannot matter. Most are
// not decoded at all: if an activity gets the same start whether it is placed just before or just
// after an unrelated one, both orders give the same schedule. So, as an activity slides along the
// list, the schedule can change only where its own start does.
#pragma once

#include "breakpoints.h"
#include "goals.h"
#include "neighbours.h"
#include "periods.h"

namespace rcpsp {

// Threads share a neighbourhood by rows: this one takes i = part, part + parts, ...
struct Share {
  int part, parts;
};

template <class Profile, class LaneProfile>
class Sweep {
  using Cell = typename Profile::Cell;

 public:
  void prepare(const Problem& problem) {
    profile_.prepare(problem);
    decoder_.prepare(problem);
    jobs_.clear();
  }

  // Decodes the base list and keeps the profile before each position; false if that is too large.
  bool rebase(const int32_t* list) {
    constexpr size_t kMaxPrefixBytes = 128 << 20;
    const Problem& problem = *profile_.problem;
    const int size = problem.size;
    list_.assign(list, list + size);
    tails_.assign(problem.durations, problem.durations + size);
    for (int i = size; i--;)
      for (int earlier : problem.before(list[i]))
        tails_[earlier] = std::max(tails_[earlier], problem.durations[earlier] + tails_[list[i]]);

    shadow_.assign(profile_.cells(), 0);
    finish_.assign(size + 1, 0);
    prefixes_.resize(size + 1);
    State state{shadow_.data(), profile_.stride, finish_.data(), 0, 0};
    for (int i = 0; i < size; ++i) {
      prefixes_[i] = state;
      place(state, list[i]);
    }
    makespan_ = state.extent;
    profile_.clear(state.used, state.extent);

    const size_t row = Profile::stride_for(makespan_), cells = row * profile_.resources();
    if (cells * size * sizeof(Cell) > kMaxPrefixBytes) return false;
    prefix_cells_.resize(cells * size);
    std::fill_n(prefix_cells_.begin(), cells, 0);
    for (int i = 0; i < size; ++i) {
      Cell* used = prefix_cells_.data() + i * cells;
      prefixes_[i].used = used;
      prefixes_[i].row = row;
      if (i == 0) continue;
      const auto& last = activity(list[i - 1]);
      std::copy_n(used - cells, cells, used);
      profile_.reserve(last, used + start_of(list[i - 1]), row);
    }
    return true;
  }

  // Returns how many neighbours went to the decoder.
  template <class Goal>
  int32_t run(const Moves& moves, Share share, Goal& goal) {
    decoded_ = 0;
    goal.begin(makespan_);
    for (int i = share.part; i < moves.size; i += share.parts) {
      if (!moves.exchange) move_earlier(moves, i, goal);
      move_later(moves, i, goal);
    }
    flush(moves, goal);
    goal.end();
    return decoded_;
  }

 private:
  // A partly decoded list.
  struct State {
    Cell* used;
    size_t row;
    int32_t* finish;
    int32_t extent;  // the latest finish so far
    int32_t reach;   // a lower bound on the final makespan
  };

  struct Job {
    int i, j;
  };

  const auto& activity(int a) const { return profile_.activities[a]; }
  int32_t start_of(int a) const { return finish_[a] - activity(a).duration; }

  int32_t earliest(const State& state, int a) const {
    return profile_.earliest(activity(a), state.used, state.row, activity(a).latest(state.finish));
  }

  int32_t place(State& state, int a) const {
    const int32_t start = earliest(state, a), duration = activity(a).duration;
    profile_.reserve(activity(a), state.used + start, state.row);
    state.finish[a] = start + duration;
    state.extent = std::max(state.extent, start + duration);
    state.reach = std::max(state.reach, start + tails_[a]);
    return start;
  }

  // The start of `a`, which was `start` before `other` was placed to give `state`.
  int32_t pushed(const State& state, int a, int32_t start, int other) const {
    const int32_t other_finish = state.finish[other];
    const bool overlap = start < other_finish && other_finish - activity(other).duration < start + activity(a).duration;
    return overlap ? profile_.earliest(activity(a), state.used, state.row, start) : start;
  }

  // Relocations (i, j) with j < i: the activity goes to position j + 1.
  template <class Goal>
  void move_earlier(const Moves& moves, int i, Goal& goal) {
    const int a = list_[i];
    int32_t start = -1;
    int64_t twin = kBase;
    for (int j = moves.first(i); j < i; ++j) {
      const State& prefix = prefixes_[j + 1];
      const int64_t move = moves.number(i, j);
      if (prefix.reach > goal.limit(move)) return;
      const int32_t before = start;
      if (start != start_of(a)) start = start < 0 ? earliest(prefix, a) : pushed(prefix, a, start, list_[j]);
      if (start == start_of(a)) {
        goal.same(move, kBase);
      } else if (start == before) {
        goal.same(move, twin);
      } else {
        twin = move;
        if (start + tails_[a] <= goal.limit(move)) submit(moves, i, j, goal);
      }
    }
  }

  // Relocations with j > i, and exchanges. The shadow decodes the list without the activity at i.
  template <class Goal>
  void move_later(const Moves& moves, int i, Goal& goal) {
    const State& prefix = prefixes_[i];
    int last = moves.fence[i] - 1;
    while (last > i && !moves.valid(i, last)) --last;
    if (last == i || prefix.reach > goal.limit(moves.number(i, i + 1))) return;

    shadow_finish_ = finish_;
    State shadow{shadow_.data(), profile_.stride, shadow_finish_.data(), prefix.extent, prefix.reach};
    profile_.copy(prefix.used, prefix.row, shadow.used, shadow.row, prefix.extent);
    const int a = list_[i];
    int32_t start = start_of(a), twin_start = start;
    int64_t twin = kBase;
    for (int j = i + 1; j <= last; ++j) {
      const int b = list_[j];
      const int32_t b_start = place(shadow, b);
      start = pushed(shadow, a, start, b);
      if (!moves.valid(i, j)) continue;
      const int64_t move = moves.number(i, j);
      // If b starts the same from position i, the exchange equals the relocation (i, j).
      if (moves.exchange && earliest(prefix, b) != b_start) {
        submit(moves, i, j, goal);
      } else if (std::max(shadow.reach, start + tails_[a]) > goal.limit(move)) {
        if (!moves.exchange) break;
      } else if (start == twin_start) {
        goal.same(move, twin);
      } else {
        twin = move;
        twin_start = start;
        submit(moves, i, j, goal);
      }
    }
    profile_.clear(shadow.used, shadow.extent);
  }

  template <class Goal>
  void submit(const Moves& moves, int i, int j, Goal& goal) {
    if (prefixes_[std::min(i, j + 1)].reach > goal.limit(moves.number(i, j))) return;
    jobs_.push_back({i, j});
    if (jobs_.size() == kLanes) flush(moves, goal);
  }

  // Decodes the waiting neighbours together, from the first position at which any of them differs.
  template <class Goal>
  void flush(const Moves& moves, Goal& goal) {
    if (jobs_.empty()) return;
    const int count = jobs_.size();
    int first = moves.size;
    Shorts limits = splat(-1);
    decoder_.fill(list_.data());
    for (int lane = 0; lane < count; ++lane) {
      const auto [i, j] = jobs_[lane];
      first = std::min({first, i, j + 1});
      limits[lane] = std::min<int32_t>(goal.limit(moves.number(i, j)), INT16_MAX);
      moves.for_each_change(i, j, [&](int to, int from) { decoder_.set(lane, to, list_[from]); });
    }
    const Shorts makespans = decoder_.decode(first, prefixes_[first], tails_.data(), limits);
    for (int lane = 0; lane < count; ++lane)
      if (makespans[lane] <= limits[lane]) goal.report(moves.number(jobs_[lane].i, jobs_[lane].j), makespans[lane]);
    decoded_ += count;
    jobs_.clear();
  }

  Profile profile_;
  Neighbours<LaneProfile> decoder_;
  std::vector<Job> jobs_;
  std::vector<uint16_t> list_;
  std::vector<State> prefixes_;
  std::vector<Cell> prefix_cells_, shadow_;
  std::vector<int32_t> tails_, finish_, shadow_finish_;
  int32_t makespan_ = 0, decoded_ = 0;
};

// For problems that no profile of periods suits: decodes each valid neighbour in full.
template <class Goal>
int32_t sweep_plainly(const Problem& problem, const Moves& moves, const int32_t* list, Share share, Goal& goal) {
  Breakpoints breakpoints;
  breakpoints.prepare(problem);
  std::vector<int32_t> neighbour;
  int32_t decoded = 0;
  goal.begin(breakpoints.decode(list));
  for (int i = share.part; i < moves.size; i += share.parts)
    for (int j = moves.first(i); j < moves.fence[i]; ++j) {
      if (!moves.valid(i, j) || goal.limit(moves.number(i, j)) < 0) continue;
      neighbour.assign(list, list + moves.size);
      moves.for_each_change(i, j, [&](int to, int from) { neighbour[to] = list[from]; });
      goal.report(moves.number(i, j), breakpoints.decode(neighbour.data()));
      ++decoded;
    }
  return decoded;
}

// Calls `use(sweep)`, where `sweep(moves, list, share, goal)` evaluates one valid list of the problem.
template <class Use>
void with_sweep(const Problem& problem, Use use) {
  const auto plainly = [&](auto&&... arguments) { return sweep_plainly(problem, arguments...); };
  bool done = false;
  const auto with_both = [&](auto* profile, auto* lanes) {
    static thread_local Sweep<std::remove_pointer_t<decltype(profile)>, std::remove_pointer_t<decltype(lanes)>>
        thread_sweep;
    auto& sweep = thread_sweep;
    sweep.prepare(problem);
    use([&](const Moves& moves, const int32_t* list, Share share, auto& goal) {
      return sweep.rebase(list) ? sweep.run(moves, share, goal) : plainly(moves, list, share, goal);
    });
    done = true;
  };
  if (problem.sound)
    with_periods(problem, [&](auto* profile) { with_lanes(problem, [&](auto* lanes) { with_both(profile, lanes); }); });
  if (!done) use(plainly);
}

}  // namespace rcpsp
