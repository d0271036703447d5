// The list whose neighbours a sweep evaluates, decoded, with the profile before each position.
#pragma once

#include <utility>

#include "profiles/periods.h"
#include "sweeping/moves.h"

namespace rcpsp {

// A partly decoded list.
struct Prefix {
  uint32_t* used;
  size_t row;
  int32_t extent;  // the latest finish so far, or change of capacity
  int32_t reach;   // a lower bound on the final makespan
};

template <class Profile>
class Base {
 public:
  Profile profile;
  int size = 0;
  const int32_t* list = nullptr;
  const int32_t *tails = nullptr, *finish = nullptr;  // by activity
  std::vector<int32_t> ready, start;                  // by position
  std::vector<Prefix> prefixes;                       // by position
  int32_t makespan = 0;

  // False if the prefixes would be too large.
  bool set(const Moves& moves) {
    size = moves.size;
    list = moves.list;
    tails = moves.tails.data();
    for (auto* table : {&ready, &start}) table->resize(size);
    prefixes.resize(size);
    size_t kept = 0;
    int32_t extent = profile.problem->calendar.length, reach = 0;
    makespan = profile.decode(list, [&](int i, int32_t is_ready, int32_t starts, const uint32_t* used) {
      ready[i] = is_ready;
      start[i] = starts;
      prefixes[i] = {nullptr, Profile::stride_for(extent), extent, reach};
      kept = keep(used, prefixes[i].row, kept);
      extent = std::max(extent, starts + at(i).duration);
      reach = std::max(reach, starts + tails[list[i]]);
    });
    finish = profile.finish();
    if (kept > cells_.size()) return false;
    uint32_t* cells = cells_.data();  // only now has it stopped moving
    for (Prefix& prefix : prefixes) prefix.used = std::exchange(cells, cells + prefix.row * profile.planes());
    return true;
  }

  const typename Profile::Activity& at(int position) const { return profile.activities[list[position]]; }

  // The start of the activity at `position`, if it were placed just before position `before`.
  RCPSP_INLINE int32_t start_before(int before, int position, int32_t not_before) const {
    const Prefix& prefix = prefixes[before];
    // A lag or a release may reach past the periods that were kept, which are all free.
    const int32_t start = profile.earliest(at(position), prefix.used, prefix.row, std::min(not_before, prefix.extent));
    return std::max(start, not_before);
  }

 private:
  // Copies `row` periods of a profile to the cells from `first` on, if there is room. Returns where they end.
  RCPSP_INLINE size_t keep(const uint32_t* used, size_t row, size_t first) {
    constexpr size_t kMaxCells = (128 << 20) / sizeof(uint32_t);
    const size_t end = first + row * profile.planes();
    if (end > cells_.size() && end <= kMaxCells) grow(std::min(end + end / 2, kMaxCells));
    if (end <= cells_.size()) profile.copy(used, profile.stride, cells_.data() + first, row, row);
    return end;
  }

  // Without memory there are no prefixes. An exception would leave the profile half filled.
  __attribute__((noinline)) void grow(size_t cells) {
    try {
      cells_.resize(cells);
    } catch (const std::bad_alloc&) {
    }
  }

  Cells cells_;
};

}  // namespace rcpsp
