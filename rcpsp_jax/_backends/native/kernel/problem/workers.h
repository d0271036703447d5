// Chooses the class that works on a problem, and keeps one of each prepared in every thread.
#pragma once

#include "problem/problem.h"

namespace rcpsp {

// This thread's own Worker, prepared for the problem. There is one for each direction of time, as FBI
// alternates between them.
template <class Worker>
Worker& prepared_for(const Problem& problem) {
  struct Kept {
    Worker worker;
    uint64_t stamp = 0;
  };
  static thread_local Kept by_direction[2];
  Kept& kept = by_direction[problem.backward];
  if (kept.stamp != problem.stamp) {
    kept.stamp = 0;  // in case memory runs out
    kept.worker.prepare(problem);
    kept.stamp = problem.stamp;
  }
  return kept.worker;
}

// Calls `use` with a null pointer to the first of the types that suits the problem, if any.
template <class... Types, class Use>
bool with_first_suited(const Problem& problem, Use use) {
  return ((Types::suits(problem) && (use(static_cast<Types*>(nullptr)), true)) || ...);
}

}  // namespace rcpsp
