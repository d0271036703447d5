// Makes permutations valid: each step takes the first activity whose predecessors are all taken.
#pragma once

#include "problem/batch.h"
#include "problem/successors.h"
#include "support/positions.h"

namespace rcpsp {

// In both classes below, each step waits for the one before, so several lists take turns. `add` repairs a
// permutation, now or by the next `flush`, and `forget` drops those that a failed call left waiting.

// For small problems. An activity's key is its position plus kMaxSize for each predecessor not yet taken, so the
// least key is next, and a few vectors hold them all.
class RepairByKeys {
 public:
  static bool suits(const Problem& problem) { return problem.size <= kMaxSize; }

  void prepare(const Problem& problem) {
    size_ = problem.size;
    successors_.prepare(problem, kMaxSize);
    for (int a = 0; a < kMaxSize; ++a) bases_[a] = a < size_ ? kMaxSize * successors_.predecessor_counts[a] : kTaken;
  }

  void forget() { count_ = 0; }

  void add(const int32_t* permutation, int32_t* repaired) {
    Lane& lane = lanes_[count_];
    lane.permutation = permutation;
    lane.repaired = repaired;
    std::fill_n(lane.keys, kMaxSize, 0);
#pragma GCC unroll 4
    for (int at = 0, size = size_; at < size; ++at) lane.keys[permutation[at]] = at;
    for (int a = 0; a < kMaxSize; ++a) lane.keys[a] += bases_[a];
    if (++count_ == kTogether) flush();
  }

  void flush() {
    const size_t count = std::exchange(count_, 0), size = size_;
    const Predecessors* const successors = successors_.by_activity();
    size_t taken[kTogether];
    Predecessors released[kTogether];
    // In stages: a store whose address is still being worked out may hold up all later loads.
    for (size_t step = 0; step < size; ++step) {
      for (size_t lane = 0; lane < count; ++lane) {
        const uint16_t* const keys = lanes_[lane].keys;
        Shorts lowest = load<Shorts>(keys);
#pragma GCC unroll 16
        for (int a = kShortLanes; a < kMaxSize; a += kShortLanes) lowest = smaller(lowest, load<Shorts>(keys + a));
        // Only a cycle in the precedences would give a key past the last position.
        taken[lane] = lanes_[lane].permutation[std::min<size_t>(least(lowest), size - 1)];
        released[lane] = successors[taken[lane]];
      }
      for (size_t lane = 0; lane < count; ++lane) {
        uint16_t* const keys = lanes_[lane].keys;
        const Predecessors later = released[lane];
        keys[lanes_[lane].repaired[step] = taken[lane]] = kTaken;
        later.for_each([&](size_t a) { keys[a] -= kMaxSize; });
      }
    }
  }

 private:
  static constexpr int kMaxSize = 128, kTogether = 16, kTaken = INT16_MAX, kShortLanes = kVectorBytes / 2;

  struct Lane {
    alignas(kVectorBytes) uint16_t keys[kMaxSize + 1];  // by activity; the last is for unused slots
    const int32_t* permutation;
    int32_t* repaired;
  };

  Successors successors_;
  uint16_t bases_[kMaxSize];
  Lane lanes_[kTogether];
  int size_ = 0, count_ = 0;
};

// For any size, in linear time.
class RepairByPositions {
 public:
  static bool suits(const Problem&) { return true; }

  void prepare(const Problem& problem) {
    successors_.prepare(problem);
    size_ = problem.size;
  }

  void forget() { count_ = 0; }

  void add(const int32_t* permutation, int32_t* repaired) {
    Lane& lane = lanes_[count_];
    lane.permutation = permutation;
    lane.repaired = repaired;
    lane.eligible.reset(size_);
    lane.states.resize(size_ + 1);
    State* const states = lane.states.data();
    const int32_t* const counts = successors_.predecessor_counts.data();
    for (int at = 0, size = size_; at < size; ++at) states[permutation[at]] = {counts[permutation[at]], uint32_t(at)};
    states[size_] = {counts[size_], 0};
    for (int source : successors_.sources) lane.eligible.add_if(true, states[source].position);
    if (++count_ == kTogether) flush();
  }

  void flush() {
    Lane* const end = lanes_ + std::exchange(count_, 0);
    for (int step = 0, size = size_; step < size; ++step)
      for (Lane* lane = lanes_; lane != end; ++lane) {
        if (lane->eligible.empty()) {  // the precedences have a cycle
          lane->repaired[step] = -1;
          continue;
        }
        const int a = lane->repaired[step] = lane->permutation[lane->eligible.take_lowest()];
        State* const states = lane->states.data();
        successors_.by_activity()[a].for_each(
            [&](int later) { lane->eligible.add_if(--states[later].waiting == 0, states[later].position); });
      }
  }

 private:
  static constexpr int kTogether = 4;

  struct State {
    int32_t waiting;  // predecessors not yet taken
    uint32_t position;
  };

  struct Lane {
    const int32_t* permutation;
    int32_t* repaired;
    Positions eligible;
    std::vector<State> states;  // by activity
  };

  Successors successors_;
  Lane lanes_[kTogether];
  int size_ = 0, count_ = 0;
};

// A row that is not a permutation becomes all -1.
inline void repair_batch(const Batch& batch, int32_t* repaired) {
  batch.spread(false, 1, lists_per_block(batch.size), [&](const Problem& problem, auto next) {
    with_first_suited<RepairByKeys, RepairByPositions>(problem, [&](auto* type) {
      auto& repair = prepared_for<std::remove_pointer_t<decltype(type)>>(problem);
      repair.forget();
      for (int64_t item; (item = next()) >= 0;) {
        const int32_t* const permutation = batch.lists[item];
        int32_t* const row = repaired + item * batch.size;
        problem.is_permutation(permutation) ? repair.add(permutation, row) : void(std::fill_n(row, batch.size, -1));
      }
      repair.flush();
    });
  });
}

}  // namespace rcpsp
