// The serial SGS on a profile of breakpoints: its cost does not depend on the durations.
#pragma once

#include "problem/workers.h"

namespace rcpsp {

class Breakpoints {
 public:
  void prepare(const Problem& problem) { problem_ = &problem; }

  // Returns the makespan, or kInvalid. The list must be a permutation.
  int32_t decode(const int32_t* list) {
    const Problem& problem = *problem_;
    finish_.assign(problem.size, -1);
    free_.resize(size_t(problem.size + 1) * problem.resources);
    std::copy_n(problem.capacities, problem.resources, free_.begin());
    segments_.assign({{0, 0}, {kInvalid, 0}});
    int32_t makespan = 0;
    for (int position = 0; position < problem.size; ++position) {
      const int a = list[position];
      int32_t ready = 0;
      for (int earlier : problem.before(a)) {
        if (finish_[earlier] < 0) return kInvalid;
        ready = std::max(ready, finish_[earlier]);
      }
      finish_[a] = problem.durations[a] ? place(problem, a, ready) : ready;
      makespan = std::max(makespan, finish_[a]);
    }
    return makespan;
  }

  const int32_t* finish() const { return finish_.data(); }

 private:
  struct Segment {
    int32_t from;
    int32_t row;  // of free_; rows stay put when a segment is split
  };

  // `ready` is 0 or a finish, so a segment begins there; the last segment is always all free.
  int32_t place(const Problem& problem, int a, int32_t ready) {
    const int resources = problem.resources, duration = problem.durations[a];
    const int32_t* demand = problem.demand(a);
    const auto free = [&](size_t at) { return free_.data() + size_t(segments_[at].row) * resources; };
    size_t first = std::partition_point(segments_.begin(), segments_.end(),
                                        [&](Segment segment) { return segment.from < ready; }) -
                   segments_.begin();
    size_t last = first;
    for (; segments_[last].from - segments_[first].from < duration; ++last) {
      int32_t signs = 0;
      for (int r = 0; r < resources; ++r) signs |= free(last)[r] - demand[r];
      first = signs < 0 ? last + 1 : first;
    }
    const int32_t finish = segments_[first].from + duration;
    if (segments_[last].from != finish) {
      segments_.insert(segments_.begin() + last, {finish, int32_t(segments_.size()) - 1});
      std::copy_n(free(last - 1), resources, free(last));
    }
    for (size_t at = first; at < last; ++at)
      for (int r = 0; r < resources; ++r) free(at)[r] -= demand[r];
    return finish;
  }

  const Problem* problem_ = nullptr;
  std::vector<Segment> segments_;
  std::vector<int32_t> free_, finish_;
};

}  // namespace rcpsp
