// Decodes a run of lists of one problem, on the profile that suits it.
#pragma once

#include "breakpoints.h"
#include "lanes.h"
#include "sort.h"

namespace rcpsp {

struct Item {
  const int32_t* list;
  const int32_t* keys;  // if not null, the list is first sorted by these into `sorted`
  int32_t* sorted;
  int32_t* start;
  int32_t* makespan;
};

inline void write_schedule(const Problem& problem, const Item& item, const int32_t* finish,
                           int32_t makespan) {
  const int size = problem.size;
  *item.makespan = makespan;
  if (makespan == kInvalid)
    std::fill_n(item.start, size, -1);
  else if (problem.backward)
    for (int a = 0; a < size; ++a) item.start[a] = makespan - finish[a];
  else
    for (int a = 0; a < size; ++a) item.start[a] = finish[a] - problem.durations[a];
}

// Calls `decode(index, list)` for the items that can be decoded safely, and marks the rest invalid.
template <class ItemAt, class Next, class Decode>
void for_each_list(const Problem& problem, ItemAt item_at, Next next, Decode decode) {
  static thread_local KeySort thread_sort;
  KeySort& sort = thread_sort;
  for (int64_t index; (index = next()) >= 0;) {
    const Item item = item_at(index);
    const bool in_range = problem.in_range(item.list);
    if (item.keys && in_range)
      sort(item.list, item.keys, problem.size, item.sorted);
    else if (item.keys)
      std::copy_n(item.list, problem.size, item.sorted);
    if (in_range && problem.sound)
      decode(index, item.keys ? item.sorted : item.list);
    else
      write_schedule(problem, item, nullptr, kInvalid);
  }
}

template <class Profile, class ItemAt, class Next>
void decode_in_lanes(const Problem& problem, ItemAt item_at, Next next) {
  static thread_local Lanes<Profile> thread_lanes;
  Lanes<Profile>& lanes = thread_lanes;
  lanes.prepare(problem);
  const auto done = [&](const auto& lane, int32_t makespan) {
    write_schedule(problem, item_at(lane.tag), lane.finish, makespan);
  };
  for_each_list(problem, item_at, next, [&](int64_t index, const int32_t* list) {
    auto& lane = lanes.take(done);
    lane.tag = index;
    lane.next = lane.order;
    std::copy_n(list, problem.size, lane.order);
    // No valid list passes this limit. An activity that is missing, or is not placed before its
    // successor, keeps a finish beyond it, so the cut-off also finds every invalid list.
    lane.limit = problem.total_duration;
    std::fill_n(lane.finish, problem.size, lane.limit + 1);
  });
  lanes.drain(done);
}

// `next()` gives the index of an item to decode, or -1 at the end.
template <class ItemAt, class Next>
void decode_lists(const Problem& problem, ItemAt item_at, Next next) {
  const auto in_lanes = [&](auto* type) {
    decode_in_lanes<std::remove_pointer_t<decltype(type)>>(problem, item_at, next);
  };
  if (problem.sound && with_periods(problem, in_lanes)) return;
  static thread_local Breakpoints breakpoints;
  for_each_list(problem, item_at, next, [&](int64_t index, const int32_t* list) {
    const int32_t makespan = breakpoints.decode(problem, list);
    write_schedule(problem, item_at(index), breakpoints.finish(), makespan);
  });
}

}  // namespace rcpsp
