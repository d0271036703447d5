// The serial SGS for unrelated lists of a small problem, each on its own profile of periods. An
// activity seldom waits long, so one window of 32 periods mostly holds its gap. The lists take each
// stage of a step in turn, which hides one list's latencies behind the others' work.
#pragma once

#include "profiles/periods.h"

namespace rcpsp {

class Windows {
  using Profile = Periods<true>;

 public:
  static constexpr int kLists = 16;
  static constexpr bool kFindsRepeats = true;

  static bool suits(const Problem& problem) { return problem.size <= kMaxSize && Profile::suits(problem); }

  // A list's block holds its finishes, the list and its profile. Times count from the block's start,
  // so one pointer serves all three.
  void prepare(const Problem& problem) {
    profile_.prepare(problem);
    if (size_ == problem.size) return;
    origin_ = (2 * problem.size + 16) / 16 * 16;
    // Whatever follows an unplaced activity lands past any valid schedule, and needs room there too.
    unplaced_ = origin_ + kShortDuration * problem.size + 1;
    end_of_time_ = unplaced_ + kShortDuration * problem.size;
    // The odd length spreads the blocks over the cache's sets.
    block_ = (Profile::stride_for(end_of_time_) / kPageCells + 1) * kPageCells + kOddCells;
    size_ = 0;  // in case memory runs out
    blocks_.assign(kLists * block_, 0);
    size_ = problem.size;
  }

  // The list's entries must be in range.
  void set(int lane, const int32_t* list) {
    int32_t* block = blocks_.data() + lane * block_;
    std::fill_n(block, size_, unplaced_);
    block[size_] = origin_;
    std::copy_n(list, size_, block + size_ + 1);
  }

  // Decodes the first `count` lists, and calls `report(lane, finishes, makespan or kInvalid)` for each.
  template <class Report>
  void decode(int count, Report report) {
    place_all(count);
    const int size = size_, origin = origin_;
    for (int lane = 0; lane < count; ++lane) {
      int32_t *block = blocks_.data() + lane * block_, latest = 0;
      for (int a = 0; a < size; ++a) latest = std::max(latest, block[a] -= origin);
      const bool valid = origin + latest < unplaced_;
      profile_.clear(cells(block), 0, origin, valid ? origin + latest : end_of_time_);
      report(lane, block, valid ? latest : kInvalid);
    }
  }

 private:
  static constexpr int kMaxSize = 4096;
  static constexpr size_t kPageCells = 1024, kOddCells = 208;

  using Ints = Vector<int32_t>;

  static uint32_t* cells(int32_t* block) { return reinterpret_cast<uint32_t*>(block); }

  __attribute__((noinline)) void place_all(size_t lanes) {
    const Profile::Activity* activities = profile_.activities.data();
    int32_t* const blocks = blocks_.data();
    const size_t stride = block_;
    const Words guards = profile_.guards();
    alignas(kVectorBytes) int32_t time[kLists]{}, duration[kLists]{};
    alignas(kVectorBytes) uint32_t blocked[kLists]{};
    for (size_t entry = size_ + 1, end = entry + size_; entry < end; ++entry) {
      int32_t* block = blocks;
      for (size_t lane = 0; lane < lanes; ++lane, block += stride) {
        const Profile::Activity& activity = activities[uint32_t(block[entry])];
        const uint32_t ready = time[lane] = activity.latest(block);
        duration[lane] = activity.duration;
        blocked[lane] = profile_.blocked(activity, cells(block) + ready, 0, guards);
      }

      uint32_t unfound = 0;
      for (int lane = 0; lane < kLists; lane += kWordLanes) {
        const Ints periods = load<Ints>(duration + lane), offset = first_gaps(load<Words>(blocked + lane), periods);
        store(time + lane, load<Ints>(time + lane) + offset);
        unfound |= lanes_where(offset + periods > 32) << lane;
      }
      for (; unfound; unfound &= unfound - 1) {
        const int lane = first_set_bit(unfound);
        block = blocks + lane * stride;
        time[lane] = profile_.earliest(activities[block[entry]], cells(block), 0, time[lane]);
      }

      block = blocks;
#pragma GCC unroll 4
      for (size_t lane = 0; lane < lanes; ++lane, block += stride) {
        const uint32_t a = block[entry], start = time[lane], finish = start + activities[a].duration;
        profile_.reserve(activities[a], cells(block) + start, 0);
        block[a] = finish;
      }
    }
  }

  // In each lane, where the first run of `duration` clear bits begins, taking all past the window as clear.
  static RCPSP_INLINE Ints first_gaps(Words blocked, Ints duration) {
    for (int reach = 1; reach < kShortDuration; reach *= 2) {
      const Ints rest = duration - reach, capped = rest < reach ? rest : reach;
      blocked |= blocked >> (Words)(capped > 0 ? capped : 0);
    }
    // As a float, a single bit has its place in the exponent.
    const Ints lowest_clear = (Ints)(~blocked & (blocked + 1));
    const Ints place = (((Ints) __builtin_convertvector(lowest_clear, Vector<float>) >> 23) & 0xff) - 127;
    return lowest_clear == 0 ? 32 : place;
  }

  Profile profile_;
  int size_ = 0, origin_ = 0, unplaced_ = 0, end_of_time_ = 0;
  size_t block_ = 0;
  std::vector<int32_t, Aligned<int32_t>> blocks_;  // their profiles are all zero between calls
};

}  // namespace rcpsp
