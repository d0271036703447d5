// Tells which lists are valid, in a small part of the time that decoding them takes.
#pragma once

#include "problem/batch.h"

namespace rcpsp {

inline bool is_valid(const Problem& problem, const int32_t* list, std::vector<uint8_t>& scratch) {
  if (!problem.sound || !problem.is_in_range(list)) return false;
  scratch.assign(problem.size + 1, false);
  uint8_t* const taken = scratch.data();
  taken[problem.size] = true;  // for the unused slots of Predecessors
  for (int position = 0, size = problem.size; position < size; ++position) {
    const int a = list[position];
    uint8_t eligible = !taken[a];
    problem.predecessors(a).for_each([&](int earlier) { eligible &= taken[earlier]; });
    if (!eligible) return false;
    taken[a] = true;
  }
  return true;
}

inline void validate_batch(const Batch& batch, bool* valid) {
  constexpr int kActivitiesPerTask = 8192;
  batch.spread(false, 1, kActivitiesPerTask / batch.size + 1, [&](const Problem& problem, auto next) {
    std::vector<uint8_t> scratch;
    for (int64_t item; (item = next()) >= 0;) valid[item] = is_valid(problem, batch.lists[item], scratch);
  });
}

}  // namespace rcpsp
