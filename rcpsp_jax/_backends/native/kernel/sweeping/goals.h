// What a caller wants to know of a neighbourhood. A goal tells the sweep how long a makespan may be
// and still matter (`limit`, which never rises with the move's number) and whether one find
// may end the sweep (`is_hasty`). A row's valid moves equal the base list, but for those that get a result
// (`report`) or a proof that they equal another move (`same`).
#pragma once

#include <atomic>

#include "sweeping/moves.h"

namespace rcpsp {

// Every move's makespan.
class EveryMakespan {
 public:
  EveryMakespan(bool* valid, int32_t* makespans) : valid_(valid), makespans_(makespans) {}

  void begin(int32_t base_makespan) { base_makespan_ = base_makespan; }
  bool is_hasty() const { return false; }
  int32_t limit(int64_t) const { return kInvalid - 1; }
  template <class Neighbourhood>
  void begin_rows(const Neighbourhood& moves, Rows rows) {
    const int64_t from = moves.row_start(rows.from), to = moves.row_start(rows.to);
    std::fill(makespans_ + from, makespans_ + to, kInvalid);
    std::fill(valid_ + from, valid_ + to, false);
    for (int i = rows.from; i < rows.to; ++i) moves.mark_valid(i, valid_, makespans_, base_makespan_);
  }
  void report(int64_t move, int32_t makespan) { makespans_[move] = makespan; }
  void same(int64_t move, int64_t as) { copies_.emplace_back(move, as); }  // `as` may still be waiting
  void end() {
    for (const auto& [move, as] : copies_) makespans_[move] = makespans_[as];
  }

 private:
  bool* valid_;
  int32_t* makespans_;
  int32_t base_makespan_ = 0;
  std::vector<std::pair<int32_t, int32_t>> copies_;
};

// The shortest, or the first, neighbour that is shorter than the base; ties go to the lower number.
// Threads that share a neighbourhood share the record, which is packed so that lower is better.
class ShorterNeighbour {
 public:
  static constexpr uint64_t kNone = (uint64_t(kInvalid) << 32) | kInvalid;

  ShorterNeighbour(std::atomic<uint64_t>& record, bool first) : record_(record), first_(first) {}

  void begin(int32_t base_makespan) { base_makespan_ = base_makespan; }
  bool is_hasty() const { return first_; }
  void begin_rows(const Moves&, Rows) {}
  int32_t limit(int64_t move) const {
    const auto [held, makespan] = found();
    if (first_) return move < held ? base_makespan_ - 1 : -1;
    return std::min(base_makespan_ - 1, makespan - (move > held));
  }
  void report(int64_t move, int32_t makespan) {
    if (makespan >= base_makespan_) return;
    const uint64_t entry = first_ ? (uint64_t(move) << 32) | makespan : (uint64_t(makespan) << 32) | move;
    uint64_t held = record_.load();
    while (entry < held && !record_.compare_exchange_weak(held, entry)) {
    }
  }
  void same(int64_t, int64_t) {}
  void end() {}

  // The move and its makespan; both are kInvalid if there is none.
  std::pair<int32_t, int32_t> found() const {
    const uint64_t held = record_.load(std::memory_order_relaxed);
    const int32_t high = held >> 32, low = held & 0xffffffff;
    return first_ ? std::pair(high, low) : std::pair(low, high);
  }

 private:
  std::atomic<uint64_t>& record_;
  bool first_;
  int32_t base_makespan_ = 0;
};

}  // namespace rcpsp
