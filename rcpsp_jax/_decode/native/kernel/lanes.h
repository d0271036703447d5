// The serial SGS with a list per SIMD lane.
//
// Each round, every lane reads a window of its own profile, the lanes search their windows for a gap
// together, and each places its activity or moves its window on. Lanes keep their own pace: one
// that finishes, or is cut off, takes the next list at once.
#pragma once

#include "periods.h"

namespace rcpsp {

template <class Profile>
class Lanes {
 public:
  using Cell = typename Profile::Cell;
  static constexpr int kLanes = kVectorBytes == 64 ? 16 : 8;

  struct Lane {
    Cell* used;            // all zero when the lane is handed out
    int32_t* finish;       // by activity
    uint16_t* order;       // room for a list
    const uint16_t* next;  // what remains to place is next .. end
    const uint16_t* end;
    int32_t resume;
    int32_t limit;  // the lane is cut off once its makespan must exceed this
    int64_t tag;
  };

  Profile profile;

  void prepare(const Problem& problem) {
    profile.prepare(problem);
    const size_t size = problem.size, cells = profile.cells();
    // Lanes are cleared as they retire, so the cells are still zero unless a call was cut short.
    if (busy_ || used_.size() < kLanes * cells) used_.assign(kLanes * cells, 0);
    finish_.assign(kLanes * (size + 1), 0);
    order_.resize(kLanes * size);
    busy_ = 0;
    for (int l = 0; l < kLanes; ++l) {
      lanes_[l].used = used_.data() + l * cells;
      lanes_[l].finish = finish_.data() + l * (size + 1);
      lanes_[l].order = order_.data() + l * size;
      lanes_[l].end = lanes_[l].order + size;
    }
  }

  // A lane for the caller to fill. `done(lane, makespan)` gets each lane that ends meanwhile, with
  // kInvalid if it was cut off.
  template <class Done>
  Lane& take(Done done) {
    if (busy_ == kLanes) retire(advance(), done);
    Lane& lane = lanes_[busy_++];
    lane.resume = 0;
    return lane;
  }

  template <class Done>
  void drain(Done done) {
    while (busy_) retire(advance(), done);
  }

 private:
  // Runs until some lanes end, and returns a bit for each of them.
  __attribute__((noinline)) uint32_t advance() {
    using Words = Vector<uint64_t>;
    alignas(64) uint64_t words[kLanes] = {}, durations[kLanes] = {};
    const int busy = busy_;
    const size_t row = profile.stride;
    const auto* activities = profile.activities.data();
    uint32_t ended = 0;
    do {
      for (int l = 0; l < busy; ++l) {
        Lane& lane = lanes_[l];
        const auto& activity = activities[*lane.next];
        const int32_t from = Profile::ready(activity, lane.finish, lane.resume);
        lane.resume = from;
        words[l] = profile.room(activity, lane.used + from, row);
        durations[l] = activity.duration;
      }
      for (int l = 0; l < busy; l += sizeof(Words) / 8)
        store(words + l, Profile::gaps(load<Words>(words + l), load<Words>(durations + l)));
      for (int l = 0; l < busy; ++l) {
        Lane& lane = lanes_[l];
        const int a = *lane.next, duration = durations[l], offset = first_set_bit(words[l]);
        const int32_t start = lane.resume + offset;
        if (RCPSP_RARELY(start + activities[a].tail > lane.limit)) {
          ended |= 1u << l;
          continue;
        }
        // Whether the gap lies within the window is unpredictable, so it is a mask, not a branch.
        const int32_t found = (offset + duration - kWindow - 1) >> 31;
        const uint16_t* next = lane.next - found;
        lane.next = next;
        lane.resume = start & ~found;
        lane.finish[a] = start + duration;
        if (RCPSP_RARELY(next == lane.end)) ended |= 1u << l;
        profile.reserve(activities[a], lane.used + start, row, duration & found);
      }
    } while (!ended);
    return ended;
  }

  template <class Done>
  void retire(uint32_t ended, Done done) {
    const int size = profile.problem->size;
    while (ended) {
      const int l = 31 - __builtin_clz(ended);
      ended ^= 1u << l;
      Lane& lane = lanes_[l];
      int32_t latest = 0;
      for (int a = 0; a < size; ++a) latest = std::max(latest, lane.finish[a]);
      done(lane, lane.next == lane.end && latest <= lane.limit ? latest : kInvalid);
      profile.clear(lane.used, latest);
      std::swap(lane, lanes_[--busy_]);
    }
  }

  Lane lanes_[kLanes];
  int busy_ = 0;
  std::vector<Cell> used_;
  std::vector<int32_t> finish_;
  std::vector<uint16_t> order_;
};

}  // namespace rcpsp
