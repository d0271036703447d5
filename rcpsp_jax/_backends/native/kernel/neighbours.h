// The serial SGS for neighbours of one list, a neighbour per lane. At a position, a lane holds the base
// list's activity there, the one beside it, or one that its move brought; so a predecessor's finishes
// load as one vector, and the walks are short.
#pragma once

#include "base.h"
#include "lanes.h"

namespace rcpsp {

// The activity at position `from` goes to position `to`. In an exchange, the one at `to` goes to `from`.
struct Neighbour {
  int32_t move;
  uint16_t from, to;
  int32_t start;  // of the activity that a relocation moves, or that an exchange moves earlier
  int32_t bound;  // on the makespan, from below

  int first_change() const { return std::min(from, to); }
};

template <class Profile>
class Neighbours {
 public:
  void prepare(const Problem& problem) {
    profile_.prepare(problem);
    finish_.resize(problem.size + 1);
  }

  // A lane stops once its makespan must exceed its limit, and then returns some number above that limit.
  // The lanes past `count` must have a limit of -1.
  template <bool kExchange, class Base>
  __attribute__((noinline)) Shorts decode(const Base& base, const Neighbour* neighbours, int count, Shorts limit) {
    const int size = base.list.size();
    for (int a = 0; a <= size; ++a) finish_[a].value = splat(base.finish[a]);

    // A moved activity whose start is known, and in an exchange the other one.
    Request known, other;
    Shorts from = splat(-1), to = from;
    int first = size, last = 0;
    clear(known);
    clear(other);
    for (int lane = 0; lane < count; ++lane) {
      const Neighbour& neighbour = neighbours[lane];
      from[lane] = neighbour.from;
      to[lane] = neighbour.to;
      first = std::min(first, neighbour.first_change());
      last = std::max<int>({last, neighbour.from, neighbour.to});
      const int moved = kExchange ? neighbour.to : neighbour.from;
      set(known, lane, base, moved, neighbour.start);
      finish_[base.list[moved]].value[lane] = neighbour.start + base.at(moved).duration;
      if (kExchange) set(other, lane, base, neighbour.from, base.start[neighbour.from]);
    }

    const Prefix& prefix = base.prefixes[first];
    profile_.reset(prefix.used, prefix.row, prefix.extent);
    Shorts reach = splat(prefix.reach);
    for (int position = first; position < size; ++position) {
      const Shorts alive = reach <= limit, here = splat(position);
      if (!any(alive)) break;
      Request request;
      look_up(request, base, position);
      const auto place = [&] {
        const Shorts end = profile_.place(alive, request.ready, request.duration, request.need);
        reach = larger(reach, end - request.duration + request.tail);
        return end;
      };
      const auto record = [&](int at, Shorts holds, Shorts end) {
        Shorts& finish = finish_[base.list[at]].value;
        finish = holds ? end : finish;
      };

      if (position > last) {
        finish_[base.list[position]].value = place();
      } else if (kExchange) {
        blend(request, from == here, known);
        blend(request, to == here, other);
        const Shorts end = place();
        record(position, (from != here) & (to != here), end);
        for (uint32_t arrived = lanes_where(to == here); arrived; arrived &= arrived - 1) {
          const int lane = first_set_bit(arrived);
          finish_[base.list[neighbours[lane].from]].value[lane] = end[lane];
        }
      } else {
        const int before = std::max(position - 1, 0), after = std::min(position + 1, size - 1);
        const Shorts holds_after = (from <= here) & (here < to), holds_before = (to < here) & (here <= from);
        Request beside;
        look_up(beside, base, after);
        blend(request, holds_after, beside);
        look_up(beside, base, before);
        blend(request, holds_before, beside);
        blend(request, to == here, known);
        const Shorts end = place();
        record(position, ~(holds_after | holds_before | (to == here)), end);
        record(after, holds_after, end);
        record(before, holds_before, end);
      }
    }
    return reach;
  }

 private:
  // What placing an activity takes, by lane.
  struct Request {
    Shorts ready, duration, tail, need[Profile::kMaxWords];
  };

  template <class Base>
  RCPSP_INLINE void look_up(Request& request, const Base& base, int position) const {
    const int a = base.list[position];
    const auto& activity = base.at(position);
    request.ready = Shorts{};
    for (int earlier : activity.first) request.ready = larger(request.ready, finish_[earlier].value);
    for (int earlier : activity.others()) request.ready = larger(request.ready, finish_[earlier].value);
    request.duration = splat(activity.duration);
    request.tail = splat(base.tails[a]);
    for (int word = 0; word < profile_.words(); ++word) request.need[word] = splat(profile_.need(a, word));
  }

  template <class Base>
  RCPSP_INLINE void set(Request& request, int lane, const Base& base, int position, int32_t ready) const {
    const int a = base.list[position];
    request.ready[lane] = ready;
    request.duration[lane] = base.at(position).duration;
    request.tail[lane] = base.tails[a];
    for (int word = 0; word < profile_.words(); ++word) request.need[word][lane] = profile_.need(a, word);
  }

  RCPSP_INLINE void clear(Request& request) const {
    request.ready = request.duration = request.tail = Shorts{};
    for (int word = 0; word < profile_.words(); ++word) request.need[word] = Shorts{};
  }

  RCPSP_INLINE void blend(Request& request, Shorts where, const Request& with) const {
    request.ready = where ? with.ready : request.ready;
    request.duration = where ? with.duration : request.duration;
    request.tail = where ? with.tail : request.tail;
    for (int word = 0; word < profile_.words(); ++word)
      request.need[word] = where ? with.need[word] : request.need[word];
  }

  Profile profile_;
  std::vector<Slot> finish_;  // by activity; one more, of 0, for unused predecessor slots
};

}  // namespace rcpsp
