// Narrows a problem with several modes to one choice of them, for the decoders that know only of one.
#pragma once

#include "problem/problem.h"

namespace rcpsp {

class InModes {
 public:
  // The modes must be usable. The result holds until the next call.
  const Problem& operator()(const Problem& problem, const int32_t* choice) {
    const size_t size = problem.size, resources = problem.resources;
    durations_.resize(size);
    demands_.resize(size * resources);
    for (size_t a = 0; a < size; ++a) {
      const size_t row = a * problem.modes + choice[a];
      durations_[a] = problem.durations[row];
      std::copy_n(problem.demand(row), resources, demands_.begin() + a * resources);
    }
    Arrays arrays = problem;
    arrays.modes = 1;
    arrays.durations = durations_.data();
    arrays.demands = demands_.data();
    narrowed_.prepare(arrays, problem.backward);
    return narrowed_;
  }

 private:
  std::vector<int32_t> durations_, demands_;
  Problem narrowed_;
};

}  // namespace rcpsp
