// A batch of problems and lists, and how work on it is spread over the threads. Nothing here knows of XLA.
#pragma once

#include "problem/problem.h"
#include "support/pool.h"

namespace rcpsp {

// An array whose batch axes each have the batch's length or, broadcast as by vmap, length 1.
template <class T>
class Batched {
 public:
  Batched() = default;
  template <class Shape>
  Batched(const T* data, const Shape& shape, const Shape& batch, int64_t item_size) : data_(data) {
    int64_t items = 1, stride = item_size;
    for (size_t axis = batch.size(); axis--; items *= batch[axis], stride *= shape[axis])
      if (shape[axis] > 1) axes_.push_back({items, shape[axis], stride});
    constant_run_ = axes_.empty() ? items : axes_.front().items;
  }

  const T* operator[](int64_t index) const {
    const T* item = data_;
    for (const Axis& axis : axes_) {
      const int64_t step = axis.items == 1 ? index : index / axis.items;
      item += (step < axis.length ? step : step % axis.length) * axis.stride;
    }
    return item;
  }

  // So many consecutive indices share an item.
  int64_t constant_run() const { return constant_run_; }

 private:
  struct Axis {
    int64_t items, length, stride;
  };
  const T* data_ = nullptr;
  std::vector<Axis> axes_;
  int64_t constant_run_ = 1;
};

struct Batch {
  int64_t count;
  int size, resources;
  Batched<int32_t> durations, demands, capacities;
  Batched<uint32_t> predecessor_bits;
  Batched<int32_t> lists;

  // So many consecutive items share a problem.
  int64_t shared_run() const {
    return std::min(
        {durations.constant_run(), demands.constant_run(), capacities.constant_run(), predecessor_bits.constant_run()});
  }

  // Each item is `parts` tasks. Threads call `work(problem, next)` once per problem that they meet;
  // `next()` gives a task of that problem, or -1. Throws std::bad_alloc if any thread did.
  template <class Work>
  void spread(bool backward, int parts, int block, Work work) const {
    const int64_t tasks = count * parts;
    const int64_t run = parts * shared_run();
    std::atomic<int64_t> queue{0};
    std::atomic<bool> out_of_memory{false};
    Pool::shared().run((tasks + block - 1) / block, [&] {
      int64_t task = 0, claimed = 0;
      const auto more = [&] {
        if (task == claimed) claimed = (task = queue.fetch_add(block)) + block;
        return task < tasks;
      };
      static thread_local Problem by_direction[2];
      Problem& problem = by_direction[backward];
      try {
        while (more()) {
          const int64_t item = task / parts, end = (task / run + 1) * run;
          problem.prepare({size, resources, durations[item], demands[item], capacities[item], predecessor_bits[item]},
                          backward);
          work(problem, [&]() -> int64_t { return more() && task < end ? task++ : -1; });
        }
      } catch (const std::bad_alloc&) {
        out_of_memory = true;
      }
    });
    if (out_of_memory) throw std::bad_alloc();
  }

  // How many threads should share each of `sweeps` neighbourhoods to keep all busy.
  int parts_for(int64_t sweeps) const {
    const int threads = Pool::shared().threads;
    constexpr int kLeastRows = 32;  // that are worth a thread
    return std::clamp<int>(size / kLeastRows, 1, std::max<int64_t>(threads / std::max<int64_t>(sweeps, 1), 1));
  }
};

}  // namespace rcpsp
