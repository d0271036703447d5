// Reports a decoded list as the caller sees it.
#pragma once

#include "problem/problem.h"

namespace rcpsp {

// Starts are in real time, and -1 if the makespan is kInvalid.
template <class Finishes>
void write_schedule(const Problem& problem, int32_t* start, int32_t* makespan_out, Finishes finish, int32_t makespan) {
  const size_t size = problem.size;
  *makespan_out = makespan;
  if (makespan == kInvalid)
    std::fill_n(start, size, -1);
  else if (problem.backward)
    for (size_t a = 0; a < size; ++a) start[a] = makespan - finish[a];
  else
    for (size_t a = 0; a < size; ++a) start[a] = finish[a] - problem.durations[a];
}

}  // namespace rcpsp
