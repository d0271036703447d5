// The yardstick: a plain one-thread scalar serial SGS, and the twelve algorithms written directly
// over it. It shares no code with the library.
#include <algorithm>
#include <climits>
#include <cstdint>
#include <numeric>
#include <vector>

namespace {

using List = std::vector<int>;
constexpr int K = RESOURCES;  // known to the compiler, as in a program written for one benchmark set

struct Decoder {
  int n;
  List duration, demand, capacity, free, start, position;
  std::vector<List> predecessors, successors;
  int dirty;
  int64_t neighbours_decoded = 0;

  // In mirrored time if `backward`.
  int decode(const int* list, bool backward = false) {
    for (int t = 0; t < dirty; ++t)
      for (int r = 0; r < K; ++r) free[t * K + r] = capacity[r];
    int makespan = 0;
    for (int k = 0; k < n; ++k) {
      const int a = list[k], d = duration[a];
      int need[K + 1];
      for (int r = 0; r < K; ++r) need[r] = demand[a * K + r];
      int s = 0;
      for (int p : backward ? successors[a] : predecessors[a]) s = std::max(s, start[p] + duration[p]);
      // From the far end, so that a full period skips as much as it can.
      for (int t = s + d - 1, clear = s; t >= clear;) {
        int lacking = 0;
        for (int r = 0; r < K; ++r) lacking |= free[t * K + r] - need[r];
        if (lacking >= 0) {
          --t;
        } else {
          clear = s + d;
          s = t + 1;
          t = s + d - 1;
        }
      }
      for (int t = s; t < s + d; ++t)
        for (int r = 0; r < K; ++r) free[t * K + r] -= need[r];
      start[a] = s;
      makespan = std::max(makespan, s + d);
    }
    return dirty = makespan;
  }

  bool valid_move(const List& list, int i, int j, bool exchange) const {
    if (j > i)
      for (int s : successors[list[i]])
        if (position[s] <= j) return false;
    if (j < i || exchange)
      for (int p : predecessors[list[exchange ? j : i]])
        if (position[p] >= (exchange ? i : j + 1)) return false;
    return true;
  }

  // Calls `visit(neighbour, makespan)` in scan order until it returns false. Only valid ones are built.
  template <class Visit>
  void scan(const List& list, bool exchange, Visit visit) {
    for (int k = 0; k < n; ++k) position[list[k]] = k;
    List other;
    for (int i = 0; i < n; ++i)
      for (int j = exchange ? i + 1 : 0; j < n; ++j) {
        if (i == j) continue;
        int makespan = INT_MAX;
        if (valid_move(list, i, j, exchange)) {
          other = list;
          const auto at = other.begin();
          if (exchange)
            std::swap(other[i], other[j]);
          else if (j > i)
            std::rotate(at + i, at + i + 1, at + j + 1);
          else
            std::rotate(at + j + 1, at + i, at + i + 1);
          makespan = decode(other.data());
          ++neighbours_decoded;
        }
        if (!visit(other, makespan)) return;
      }
  }

  List justify(List list) {
    for (bool backward : {false, true}) {
      decode(list.data(), backward);
      std::reverse(list.begin(), list.end());
      std::stable_sort(list.begin(), list.end(),
                       [&](int a, int b) { return start[a] + duration[a] > start[b] + duration[b]; });
    }
    return list;
  }

  // Phases: 0 FBI, 1 FBIn, 2 Ex, 3 Re, 4 Ex', 5 Re'.
  List run(List list, int phase) {
    if (phase == 0) return justify(list);
    for (int current = decode(list.data());;) {
      List best;
      int shortest = current;
      if (phase == 1) {
        best = justify(list);
        shortest = decode(best.data());
      } else {
        scan(list, phase % 2 == 0, [&](const List& other, int makespan) {
          if (makespan >= shortest) return true;
          best = other;
          shortest = makespan;
          return phase < 4;
        });
      }
      if (shortest >= current) return list;
      list = best;
      current = shortest;
    }
  }
};

}  // namespace

extern "C" {

void* create(int n, const int* durations, const int* demands, const int* capacities, int m, const int* arcs) {
  const int horizon = std::accumulate(durations, durations + n, 0);
  auto* self = new Decoder{n,
                           {durations, durations + n},
                           {demands, demands + n * K},
                           {capacities, capacities + K},
                           List(size_t(horizon) * K),
                           List(n),
                           List(n),
                           std::vector<List>(n),
                           std::vector<List>(n),
                           horizon};
  for (int e = 0; e < m; ++e) {
    self->successors[arcs[2 * e]].push_back(arcs[2 * e + 1]);
    self->predecessors[arcs[2 * e + 1]].push_back(arcs[2 * e]);
  }
  return self;
}

void destroy(Decoder* self) { delete self; }

void decode(Decoder* self, int count, const int* lists, int* starts) {
  for (size_t row = 0; row < size_t(count); ++row) {
    self->decode(lists + row * self->n);
    std::copy(self->start.begin(), self->start.end(), starts + row * self->n);
  }
}

void sweep(Decoder* self, const int* list, int exchange, int* makespans) {
  self->scan({list, list + self->n}, exchange, [&](const List&, int makespan) {
    *makespans++ = makespan;
    return true;
  });
}

// Each move's total tardiness, or INT_MAX.
void sweep_tardiness(Decoder* self, const int* list, int exchange, const int* due, int* costs) {
  self->scan({list, list + self->n}, exchange, [&](const List&, int makespan) {
    int total = 0;
    if (makespan != INT_MAX)
      for (int a = 0; a < self->n; ++a) total += std::max(self->start[a] + self->duration[a] - due[a], 0);
    *costs++ = makespan == INT_MAX ? INT_MAX : total;
    return true;
  });
}

// `second` is -1 for an algorithm of one phase.
void search(Decoder* self, int count, int* lists, int first, int second, int* covered) {
  for (int row = 0; row < count; ++row, lists += self->n) {
    List list(lists, lists + self->n), before;
    self->neighbours_decoded = 0;
    do {
      before = list;
      list = self->run(list, first);
      if (second >= 0) list = self->run(list, second);
    } while (second >= 0 && list != before);
    std::copy(list.begin(), list.end(), lists);
    covered[row] = self->neighbours_decoded;
  }
}
}
