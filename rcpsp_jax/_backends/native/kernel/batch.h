// The kernel's three operations over a batch, spread over the threads. Nothing here knows of XLA.
#pragma once

#include "decode.h"
#include "pool.h"
#include "sweep.h"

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
    return std::clamp<int>(size / 32, 1, std::max<int64_t>(threads / std::max<int64_t>(sweeps, 1), 1));
  }
};

// With `sorted` not null, each list is first sorted by its keys.
inline void decode_batch(const Batch& batch, bool backward, const Batched<int32_t>& keys, int32_t* sorted,
                         int32_t* starts, int32_t* makespans) {
  const auto item_at = [&](int64_t index) {
    const int64_t row = index * batch.size;
    return Item{batch.lists[index], sorted ? keys[index] : nullptr, sorted ? sorted + row : nullptr, starts + row,
                makespans + index};
  };
  const int threads = Pool::shared().threads;
  constexpr int kMostTogether = std::max(kLanes, Windows::kLists);
  const int block = std::clamp<int64_t>((batch.count + threads - 1) / threads,
                                        std::min(kMostTogether, 256 / batch.size + 1), kMostTogether);
  batch.spread(backward, 1, block, [&](const Problem& problem, auto next) {
    decode_lists(problem, std::min<int64_t>(block, batch.shared_run()), item_at, next);
  });
}

// `valid` and `makespans` are [count, moves]; `decoded` is [count]. If XLA worked out `valid`, it would hand
// the whole call to another thread, which costs more.
inline void sweep_batch(const Batch& batch, bool exchange, bool* valid, int32_t* makespans, int32_t* decoded) {
  const int64_t width = Moves::count(batch.size, exchange);
  const int parts = batch.parts_for(batch.count);
  std::vector<Progress> progress(batch.count);
  batch.spread(false, parts, 1, [&](const Problem& problem, auto next) {
    with_sweep(problem, [&](auto sweep) {
      Moves moves;
      for (int64_t task; (task = next()) >= 0;) {
        const int64_t item = task / parts;
        EveryMakespan goal(valid + item * width, makespans + item * width);
        if (moves.prepare(problem, batch.lists[item], exchange)) {
          sweep(moves, batch.lists[item], progress[item], goal);
        } else if (task % parts == 0) {
          std::fill_n(valid + item * width, width, false);
          std::fill_n(makespans + item * width, width, kInvalid);
        }
      }
    });
  });
  for (int64_t item = 0; item < batch.count; ++item) decoded[item] = progress[item].decoded;
}

enum Wanted { kNothing, kShortest, kFirst };  // as in interface.py

struct Shorter {
  int32_t move, makespan, covered, decoded;
};

inline void shorter_batch(const Batch& batch, bool exchange, const Batched<int32_t>& wanted, Shorter* results) {
  struct Tally : Progress {
    std::atomic<uint64_t> record{ShorterNeighbour::kNone};
    std::atomic<int32_t> parts_done{0};
  };
  std::vector<Tally> tallies(batch.count);
  int64_t sweeps = 0;
  for (int64_t item = 0; item < batch.count; ++item) sweeps += *wanted[item] != kNothing;
  const int parts = batch.parts_for(sweeps);
  std::fill_n(results, batch.count, Shorter{kInvalid, kInvalid, 0, 0});
  batch.spread(false, parts, 1, [&](const Problem& problem, auto next) {
    with_sweep(problem, [&](auto sweep) {
      Moves moves;
      for (int64_t task; (task = next()) >= 0;) {
        const int64_t item = task / parts;
        if (*wanted[item] == kNothing || !moves.prepare(problem, batch.lists[item], exchange)) continue;
        const bool first = *wanted[item] == kFirst;
        Tally& tally = tallies[item];
        ShorterNeighbour goal(tally.record, first);
        sweep(moves, batch.lists[item], tally, goal);
        if (++tally.parts_done < parts) continue;
        const auto [move, makespan] = goal.found();
        results[item] = {move, makespan, moves.count_valid_up_to(first ? move : kInvalid), tally.decoded};
      }
    });
  });
}

}  // namespace rcpsp
