// Evaluates the neighbours of a list, decoding as little as exactness allows.
//
// The saving rests on one fact: if an activity gets the same start whether it is placed just before
// or just after an unrelated one, both orders give the same schedule. So, as an activity slides along
// the list, the schedule can change only where its own start does. docs/architecture.md has more.
#pragma once

#include "breakpoints.h"
#include "goals.h"
#include "lanes.h"

namespace rcpsp {

// Threads share a neighbourhood by rows: this one takes i = part, part + parts, ...
struct Share {
  int part, parts;
};

template <class Profile>
class Sweep {
  using Cell = typename Profile::Cell;

 public:
  void prepare(const Problem& problem) { lanes_.prepare(problem); }

  // Decodes the base list and keeps the profile before each position; false if that is too large.
  bool rebase(const int32_t* list) {
    constexpr size_t kMaxPrefixBytes = 128 << 20;
    const Problem& problem = *profile().problem;
    const int size = problem.size;
    list_.assign(list, list + size);
    auto& activities = lanes_.profile.activities;
    for (auto& activity : activities) activity.tail = activity.duration;
    for (int i = size; i--;)
      for (int earlier : problem.before(list[i]))
        activities[earlier].tail = std::max(activities[earlier].tail,
                                            activities[earlier].duration + activities[list[i]].tail);

    shadow_.assign(profile().cells(), 0);
    finish_.assign(size + 1, 0);
    prefixes_.resize(size + 1);
    State state{shadow_.data(), profile().stride, finish_.data(), 0, 0};
    for (int i = 0; i < size; ++i) {
      prefixes_[i] = state;
      place(state, list[i]);
    }
    makespan_ = state.extent;
    profile().clear(state.used, state.extent);

    const size_t row = Profile::stride_for(makespan_), cells = row * profile().resources();
    if (cells * size * sizeof(Cell) > kMaxPrefixBytes) return false;
    prefix_cells_.resize(cells * size);
    std::fill_n(prefix_cells_.begin(), cells, 0);
    for (int i = 0; i < size; ++i) {
      Cell* used = prefix_cells_.data() + i * cells;
      prefixes_[i].used = used;
      prefixes_[i].row = row;
      if (i == 0) continue;
      const auto& last = activities[list[i - 1]];
      std::copy_n(used - cells, cells, used);
      profile().reserve(last, used + start_of(list[i - 1]), row, last.duration);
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
    lanes_.drain(reporter(goal));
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

  const Profile& profile() const { return lanes_.profile; }
  const auto& activity(int a) const { return profile().activities[a]; }
  int32_t start_of(int a) const { return finish_[a] - activity(a).duration; }
  Span range(int from, int to) const { return {list_.data() + from, list_.data() + to}; }

  int32_t earliest(const State& state, int a, int32_t from = 0) const {
    return profile().earliest(activity(a), state.used, state.row,
                              Profile::ready(activity(a), state.finish, from));
  }

  int32_t place(State& state, int a) const {
    const int32_t start = earliest(state, a), duration = activity(a).duration;
    profile().reserve(activity(a), state.used + start, state.row, duration);
    state.finish[a] = start + duration;
    state.extent = std::max(state.extent, start + duration);
    state.reach = std::max(state.reach, start + activity(a).tail);
    return start;
  }

  // The start of `a`, which was `start` before `other` was placed to give `state`.
  int32_t pushed(const State& state, int a, int32_t start, int other) const {
    const int32_t other_finish = state.finish[other];
    const bool overlap = start < other_finish &&
                         other_finish - activity(other).duration < start + activity(a).duration;
    return overlap ? earliest(state, a, start) : start;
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
        submit(prefix, {range(i, i + 1), range(j + 1, i), range(i + 1, moves.size)}, move, goal);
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
    State shadow{shadow_.data(), profile().stride, shadow_finish_.data(), prefix.extent, prefix.reach};
    profile().copy(prefix.used, prefix.row, shadow.used, shadow.row, prefix.extent);
    const int a = list_[i];
    int32_t start = start_of(a), twin_start = start;
    int64_t twin = kBase;
    for (int j = i + 1; j <= last; ++j) {
      const int b = list_[j];
      const int32_t b_start = place(shadow, b);
      start = pushed(shadow, a, start, b);
      if (!moves.valid(i, j)) continue;
      const int64_t move = moves.number(i, j);
      const Span moved = range(i, i + 1), rest = range(j + 1, moves.size);
      // If b starts the same from position i, the exchange equals the relocation (i, j).
      if (moves.exchange && earliest(prefix, b) != b_start) {
        submit(prefix, {range(j, j + 1), range(i + 1, j), moved, rest}, move, goal);
      } else if (start == twin_start) {
        goal.same(move, twin);
      } else {
        twin = move;
        twin_start = start;
        if (start + activity(a).tail <= goal.limit(move)) submit(shadow, {moved, rest}, move, goal);
      }
    }
    profile().clear(shadow.used, shadow.extent);
  }

  template <class Goal>
  void submit(const State& state, std::initializer_list<Span> pieces, int64_t move, Goal& goal) {
    const int32_t limit = goal.limit(move);
    if (state.reach > limit) return;
    auto& lane = lanes_.take(reporter(goal));
    lane.tag = move;
    lane.limit = limit;
    lane.next = lane.order;
    uint16_t* end = lane.order;
    for (const Span& piece : pieces) end = std::copy(piece.first, piece.last, end);
    lane.end = end;
    std::copy_n(state.finish, list_.size(), lane.finish);
    profile().copy(state.used, state.row, lane.used, profile().stride, state.extent);
    ++decoded_;
  }

  template <class Goal>
  static auto reporter(Goal& goal) {
    return [&goal](const auto& lane, int32_t makespan) { goal.report(lane.tag, makespan); };
  }

  Lanes<Profile> lanes_;
  std::vector<uint16_t> list_;
  std::vector<State> prefixes_;
  std::vector<Cell> prefix_cells_, shadow_;
  std::vector<int32_t> finish_, shadow_finish_;
  int32_t makespan_ = 0, decoded_ = 0;
};

// For problems that no profile of periods suits: decodes each valid neighbour in full.
template <class Goal>
int32_t sweep_plainly(const Problem& problem, const Moves& moves, const int32_t* list, Share share,
                      Goal& goal) {
  Breakpoints breakpoints;
  std::vector<int32_t> neighbour;
  int32_t decoded = 0;
  goal.begin(breakpoints.decode(problem, list));
  for (int i = share.part; i < moves.size; i += share.parts)
    for (int j = moves.first(i); j < moves.fence[i]; ++j) {
      if (!moves.valid(i, j) || goal.limit(moves.number(i, j)) < 0) continue;
      neighbour.assign(list, list + moves.size);
      moves.apply(i, j, neighbour.data());
      goal.report(moves.number(i, j), breakpoints.decode(problem, neighbour.data()));
      ++decoded;
    }
  return decoded;
}

// Calls `use(sweep)`, where `sweep(moves, list, share, goal)` evaluates one valid list of the problem.
template <class Use>
void with_sweep(const Problem& problem, Use use) {
  const auto plainly = [&](auto&&... arguments) { return sweep_plainly(problem, arguments...); };
  const auto in_lanes = [&](auto* type) {
    static thread_local Sweep<std::remove_pointer_t<decltype(type)>> thread_sweep;
    auto& sweep = thread_sweep;
    sweep.prepare(problem);
    use([&](const Moves& moves, const int32_t* list, Share share, auto& goal) {
      return sweep.rebase(list) ? sweep.run(moves, share, goal) : plainly(moves, list, share, goal);
    });
  };
  if (!problem.sound || !with_periods(problem, in_lanes)) use(plainly);
}

}  // namespace rcpsp
