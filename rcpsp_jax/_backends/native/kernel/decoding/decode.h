// Decodes a batch of lists, each run of one problem on the profile that suits it.
#pragma once

#include "decoding/lists.h"
#include "decoding/windows.h"
#include "problem/batch.h"
#include "problem/schedule.h"
#include "profiles/breakpoints.h"
#include "profiles/periods.h"
#include "support/sort.h"

namespace rcpsp {

struct Item {
  const int32_t* list;
  const int32_t* keys;  // if not null, the list is first sorted by these into `sorted`
  int32_t* sorted;
  int32_t* start;
  int32_t* makespan;
};

template <class Finishes>
void write_schedule(const Problem& problem, const Item& item, Finishes finish, int32_t makespan) {
  write_schedule(problem, item.start, item.makespan, finish, makespan);
}

// Calls `decode(item, list)` for the items that can be decoded safely, and marks the rest invalid.
template <bool kFindsRepeats, class ItemAt, class Next, class Decode>
void for_each_list(const Problem& problem, ItemAt item_at, Next next, Decode decode) {
  static thread_local KeySort thread_sort;
  KeySort& sort = thread_sort;
  for (int64_t index; (index = next()) >= 0;) {
    const Item item = item_at(index);
    const bool usable =
        kFindsRepeats && !item.keys ? problem.is_in_range(item.list) : problem.is_permutation(item.list);
    if (item.keys && usable)
      sort(item.list, item.keys, problem.size, item.sorted);
    else if (item.keys)
      std::copy_n(item.list, problem.size, item.sorted);
    if (usable && problem.sound)
      decode(item, item.keys ? item.sorted : item.list);
    else
      write_schedule(problem, item, item.start, kInvalid);
  }
}

template <class Decoder, class ItemAt, class Next>
void decode_together(const Problem& problem, int together, ItemAt item_at, Next next) {
  Decoder& decoder = prepared_for<Decoder>(problem);
  Item items[Decoder::kLists];
  int count = 0;
  const auto flush = [&] {
    decoder.decode(count, [&](int lane, auto finish, int32_t makespan) {
      write_schedule(problem, items[lane], finish, makespan);
    });
    count = 0;
  };
  for_each_list<Decoder::kFindsRepeats>(problem, item_at, next, [&](const Item& item, const int32_t* list) {
    items[count] = item;
    decoder.set(count, list);
    if (++count == std::min(together, Decoder::kLists)) flush();
  });
  if (count) flush();
}

// `next()` gives the index of an item to decode, or -1 at the end. They come in runs of `together`.
template <class ItemAt, class Next>
void decode_lists(const Problem& problem, int together, ItemAt item_at, Next next) {
  constexpr int kLeastForWindows = 3, kLeastForLanes = 8;
  const auto one_by_one = [&](auto& decoder) {
    for_each_list<false>(problem, item_at, next, [&](const Item& item, const int32_t* list) {
      const int32_t makespan = decoder.decode(list);
      write_schedule(problem, item, decoder.finish(), makespan);
    });
  };
  const auto in_lanes = [&](auto* type) {
    decode_together<Lists<std::remove_pointer_t<decltype(type)>>>(problem, together, item_at, next);
  };
  const auto on_periods = [&](auto* type) { one_by_one(prepared_for<std::remove_pointer_t<decltype(type)>>(problem)); };
  if (problem.sound && together >= kLeastForWindows && Windows::suits(problem))
    return decode_together<Windows>(problem, together, item_at, next);
  const bool fills_lanes = together >= kLeastForLanes;
  if (problem.sound && ((fills_lanes && with_lanes(problem, in_lanes)) || with_periods(problem, on_periods))) return;
  one_by_one(prepared_for<Breakpoints>(problem));
}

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
  constexpr int kLeastActivities = 256;  // that are worth a thread
  const int block = std::clamp<int64_t>((batch.count + threads - 1) / threads,
                                        std::min(kMostTogether, kLeastActivities / batch.size + 1), kMostTogether);
  batch.spread(backward, 1, block, [&](const Problem& problem, auto next) {
    decode_lists(problem, std::min<int64_t>(block, batch.shared_run()), item_at, next);
  });
}

}  // namespace rcpsp
