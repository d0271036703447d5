// Decodes a batch of lists by the serial SGS, each on the profile that suits its problem.
#pragma once

#include "decoding/lists.h"
#include "decoding/windows.h"
#include "problem/batch.h"
#include "profiles/breakpoints.h"
#include "profiles/periods.h"
#include "support/sort.h"

namespace rcpsp {

// A batch's lists and where their results go.
struct Decoding {
  const Batch& batch;
  const Batched<int32_t>& keys;
  int32_t* sorted;  // if not null, each list is first sorted by its keys into here
  int32_t *starts, *makespans;

  // Calls `decode(list, out)` for the items from `next()` that can be decoded safely, and marks the rest invalid.
  template <bool kFindsRepeats, class Next, class Decode>
  void for_each_list(const Problem& problem, Next next, Decode decode) const {
    static thread_local KeySort thread_sort;
    for (int64_t item; (item = next()) >= 0;) {
      const int32_t* list = batch.lists[item];
      const ScheduleOut out(problem, starts + item * batch.size, makespans + item);
      const bool usable = kFindsRepeats && !sorted ? problem.is_in_range(list) : problem.is_permutation(list);
      if (sorted) {
        int32_t* const row = sorted + item * batch.size;
        usable ? thread_sort(list, keys[item], batch.size, row) : void(std::copy_n(list, batch.size, row));
        list = row;
      }
      usable&& problem.sound ? decode(list, out) : out.write_invalid();
    }
  }

  template <class Decoder, class Next>
  void one_by_one(const Problem& problem, Next next) const {
    Decoder& decoder = prepared_for<Decoder>(problem);
    for_each_list<false>(problem, next, [&](const int32_t* list, const ScheduleOut& out) {
      const int32_t makespan = decoder.decode(list);
      out.write(decoder.finish(), makespan);
    });
  }

  template <class Profile, class Next>
  void in_lanes(const Problem& problem, Next next) const {
    Lists<Profile>& decoder = prepared_for<Lists<Profile>>(problem);
    ScheduleOut outs[kLanes];
    int count = 0;
    const auto flush = [&] {
      decoder.decode(std::exchange(count, 0),
                     [&](int lane, auto finish, int32_t makespan) { outs[lane].write(finish, makespan); });
    };
    for_each_list<false>(problem, next, [&](const int32_t* list, const ScheduleOut& out) {
      outs[count] = out;
      decoder.set(count, list);
      if (++count == kLanes) flush();
    });
    if (count) flush();
  }
};

inline void decode_batch(const Batch& batch, bool backward, const Batched<int32_t>& keys, int32_t* sorted,
                         int32_t* starts, int32_t* makespans) {
  constexpr int kMostTogether = std::max(kLanes, kWindowLists), kLeastForWindows = 3, kLeastForLanes = 8;
  constexpr int kLeastActivities = 256;  // that are worth a thread
  const int threads = Pool::shared().threads, least = std::min(kMostTogether, kLeastActivities / batch.size + 1);
  const int block = std::clamp<int64_t>((batch.count + threads - 1) / threads, least, kMostTogether);
  const bool fills_windows = std::min<int64_t>(block, batch.count) >= kLeastForWindows;
  const bool fills_lanes = std::min<int64_t>(block, batch.shared_run()) >= kLeastForLanes;
  const Decoding decoding{batch, keys, sorted, starts, makespans};

  share_tasks(batch.count, block, [&](Tasks& tasks) {
    AllWindows& all_windows = AllWindows::of_this_thread(backward);
    batch.for_each_problem(tasks, backward, 1, [&](const Problem& problem, auto next) {
      const auto on_windows = [&](auto& windows) {
        decoding.for_each_list<true>(
            problem, next, [&](const int32_t* list, const ScheduleOut& out) { windows.add(problem, list, out); });
      };
      const auto in_lanes = [&](auto* type) {
        decoding.in_lanes<std::remove_pointer_t<decltype(type)>>(problem, next);
      };
      const auto on_periods = [&](auto* type) {
        decoding.one_by_one<std::remove_pointer_t<decltype(type)>>(problem, next);
      };
      if (problem.sound && fills_windows && all_windows.with_suited(problem, on_windows)) return;
      if (problem.sound && fills_lanes && with_lanes(problem, in_lanes)) return;
      if (problem.sound && with_periods(problem, on_periods)) return;
      decoding.one_by_one<Breakpoints>(problem, next);
    });
    all_windows.flush();
  });
}

}  // namespace rcpsp
