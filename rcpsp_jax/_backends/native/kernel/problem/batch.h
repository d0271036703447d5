// A batch of problems and lists, and how work on it is spread over the threads. Nothing here knows of XLA.
#pragma once

#include "problem/problem.h"
#include "support/batched.h"
#include "support/tasks.h"

namespace rcpsp {

// All operations share it, so that an instance is prepared once for all of them.
inline Problem& threads_problem(bool backward) {
  static thread_local Problem by_direction[2];
  return by_direction[backward];
}

struct Batch {
  int64_t count;
  int size, resources;
  Batched<int32_t> durations, demands, capacities;
  Batched<uint32_t> predecessor_bits;
  Batched<int32_t> lists;
  int modes = 1, release_count = 0, link_count = 0, step_count = 0;  // as in Arrays
  Batched<int32_t> releases{}, links{}, steps{};
  Batched<int32_t> choices{};  // each list's modes; there must be some if `modes` is above 1

  Arrays arrays(int64_t item) const {
    return {size,          resources,        durations[item],
            demands[item], capacities[item], predecessor_bits[item],
            modes,         release_count,    link_count,
            step_count,    releases[item],   reinterpret_cast<const Link*>(links[item]),
            steps[item]};
  }

  // So many consecutive items share a problem.
  int64_t shared_run() const {
    return std::min({durations.constant_run(), demands.constant_run(), capacities.constant_run(),
                     predecessor_bits.constant_run(), releases.constant_run(), links.constant_run(),
                     steps.constant_run()});
  }

  // Each item is `parts` tasks. Threads call `work(problem, next)` once per problem that they meet;
  // `next()` gives a task of that problem, or -1.
  template <class Work>
  void spread(bool backward, int parts, int block, Work work) const {
    share_tasks(count * parts, block, [&](Tasks& tasks) { for_each_problem(tasks, backward, parts, work); });
  }

  // One thread's part of `spread`.
  template <class Work>
  void for_each_problem(Tasks& tasks, bool backward, int parts, Work work) const {
    const int64_t run = parts * std::min(shared_run(), count);
    Problem& problem = threads_problem(backward);
    for (int64_t task; (task = tasks.peek()) >= 0;) {
      const int64_t item = task / parts, end = (task / run + 1) * run;
      problem.prepare(arrays(item), backward);
      work(problem, [&]() -> int64_t { return tasks.peek() < end ? tasks.take() : -1; });
    }
  }

  // How many threads should share each of `sweeps` neighbourhoods to keep all busy.
  int parts_for(int64_t sweeps) const {
    const int threads = Pool::shared().threads;
    constexpr int kLeastRows = 32;  // that are worth a thread
    return std::clamp<int>(size / kLeastRows, 1, std::max<int64_t>(threads / std::max<int64_t>(sweeps, 1), 1));
  }
};

}  // namespace rcpsp
