// Decodes a run of lists of one problem, on the profile that suits it.
#pragma once

#include "breakpoints.h"
#include "lists.h"
#include "periods.h"
#include "sort.h"
#include "windows.h"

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
  const size_t size = problem.size;
  *item.makespan = makespan;
  if (makespan == kInvalid)
    std::fill_n(item.start, size, -1);
  else if (problem.backward)
    for (size_t a = 0; a < size; ++a) item.start[a] = makespan - finish[a];
  else
    for (size_t a = 0; a < size; ++a) item.start[a] = finish[a] - problem.durations[a];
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
  if (problem.sound && together >= 3 && Windows::suits(problem))
    return decode_together<Windows>(problem, together, item_at, next);
  const bool fills_lanes = together >= 8;
  if (problem.sound && ((fills_lanes && with_lanes(problem, in_lanes)) || with_periods(problem, on_periods))) return;
  one_by_one(prepared_for<Breakpoints>(problem));
}

}  // namespace rcpsp
