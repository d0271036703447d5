// How far one sweep has come. The threads that share it each take the next few rows when they have time.
#pragma once

#include <atomic>

#include "sweeping/moves.h"

namespace rcpsp {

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

}  // namespace rcpsp
