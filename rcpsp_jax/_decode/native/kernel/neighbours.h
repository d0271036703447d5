// The serial SGS for neighbours of one list, a neighbour per lane. They hold the same activity at
// most positions, so a predecessor's finishes load as one vector and the walks are short.
#pragma once

#include "lanes.h"

namespace rcpsp {

template <class Profile>
class Neighbours {
 public:
  void prepare(const Problem& problem) {
    problem_ = &problem;
    profile_.prepare(problem);
    finish_.resize(problem.size);
    order_.resize(problem.size);
  }

  // Sets every lane to `list`; `set` then changes entries. The lists must end up valid.
  void fill(const uint16_t* list) {
    for (int position = 0; position < problem_->size; ++position) order_[position].value = splat(list[position]);
  }
  void set(int lane, int position, int activity) { order_[position].value[lane] = activity; }

  // Decodes from position `first` on; `prefix` is the state that all lanes share there. A lane stops
  // once its makespan must exceed its limit, and then returns some number above that limit.
  template <class State>
  Shorts decode(int first, const State& prefix, const int32_t* tails, Shorts limit) {
    const Problem& problem = *problem_;
    const int words = profile_.words();
    profile_.reset(prefix.used, prefix.row, prefix.extent);
    for (int a = 0; a < problem.size; ++a) finish_[a].value = splat(prefix.finish[a]);
    Shorts reach = splat(prefix.reach), need[Profile::kMaxWords];
    for (int position = first; position < problem.size; ++position) {
      const Shorts alive = reach <= limit, activity = order_[position].value;
      if (first_lane(alive) < 0) break;
      Shorts ready{}, duration{}, tail{}, pending = alive;
      for (int word = 0; word < words; ++word) need[word] = Shorts{};
      int distinct[kLanes], count = 0;
      for (int lane; (lane = first_lane(pending)) >= 0;) {
        const int a = distinct[count++] = activity[lane];
        const Shorts holds = pending & (activity == splat(a));
        Shorts latest{};
        for (int earlier : problem.before(a)) latest = larger(latest, finish_[earlier].value);
        ready |= holds & latest;
        duration |= holds & splat(problem.durations[a]);
        tail |= holds & splat(tails[a]);
        for (int word = 0; word < words; ++word) need[word] |= holds & splat(profile_.need(a)[word]);
        pending ^= holds;
      }
      const Shorts end = profile_.place(alive, ready, duration, need);
      reach = larger(reach, end - duration + tail);
      for (int k = 0; k < count; ++k) {
        Shorts& finish = finish_[distinct[k]].value;
        finish = activity == splat(distinct[k]) ? end : finish;
      }
    }
    return reach;
  }

 private:
  const Problem* problem_ = nullptr;
  Profile profile_;
  std::vector<Slot> finish_, order_;
};

}  // namespace rcpsp
