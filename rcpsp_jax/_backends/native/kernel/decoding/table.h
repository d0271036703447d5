// One problem's activities as rows of equal length: all that placing one takes lies together. It is a copy,
// so that lists of different problems can wait to be decoded side by side.
#pragma once

#include "problem/problem.h"
#include "profiles/rows.h"

namespace rcpsp {

// kPlanes is as in PeriodRows.
template <int kPlanes>
class ActivityTable {
 public:
  struct Row : Predecessors {
    int32_t duration;
    std::conditional_t<kPlanes != 0, Need[std::max(kPlanes, 1)], const Need*> needs;
  };

  uint64_t stamp = 0;  // of the problem that it holds
  std::vector<Row> rows;

  void set(const Problem& problem) {
    const size_t size = problem.size, planes = kPlanes ? kPlanes : problem.packing.planes();
    const Span links = problem.all_links();
    stamp = 0;  // in case memory runs out
    links_.assign(links.first, links.last + Predecessors::kSlots);
    rows.resize(size);
    if (!kPlanes) needs_.resize(size * planes);
    const uint32_t *const bias = problem.packing.bias(), *const demands = problem.packing.demand(0);
    const Predecessors* const predecessors = &problem.predecessors(0);
    for (size_t a = 0; a < size; ++a) {
      Row& row = rows[a];
      static_cast<Predecessors&>(row) = predecessors[a];
      row.other_list = links_.data() + (predecessors[a].other_list - links.first);
      row.duration = problem.durations[a];
      Need* needs;
      if constexpr (kPlanes != 0)
        needs = row.needs;
      else
        row.needs = needs = needs_.data() + a * planes;
      for (size_t plane = 0; plane < planes; ++plane) {
        const uint32_t demand = demands[a * planes + plane];
        needs[plane] = {demand + bias[plane], demand};
      }
    }
    stamp = problem.stamp;
  }

 private:
  std::vector<uint16_t> links_;
  std::vector<Need> needs_;
};

}  // namespace rcpsp
