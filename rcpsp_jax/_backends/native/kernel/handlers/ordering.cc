// The entry points that make lists, and score them under logits.
#include "handlers/operands.h"
#include "ordering/argsort.h"
#include "ordering/repair.h"
#include "ordering/sample.h"
#include "ordering/spacing.h"

namespace rcpsp {
namespace {

using Octets = ffi::Buffer<ffi::U8>;
using Floats = ffi::Buffer<ffi::F32>;
using Doubles = ffi::Buffer<ffi::F64>;

ffi::Error Sort(Bits keys, Bits tie_keys, Out<Ints> orders) {
  return guarded([&] {
    const Operands in(batch_axes(*orders));
    const int64_t size = last_axis(keys);
    require_shapes(size >= 1 && size <= kMaxActivities);
    argsort_batch(in.count, size, in.input(keys, {size}), in.input(tie_keys, {size}), in.output(orders, size));
  });
}

ffi::Error RepairAll(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Out<Ints> repaired) {
  return guarded([&] {
    const Operands in(batch_axes(*repaired));
    const Batch batch = in.lists(durations, demands, capacities, bits, lists);
    repair_batch(batch, in.output(repaired, batch.size));
  });
}

ffi::Error SpacedOut(Octets points, Ints order, Ints distance, Out<Ints> chosen) {
  return guarded([&] {
    const Operands in(batch_axes(*chosen));
    const int64_t total = last_axis(order), count = last_axis(*chosen);
    require_shapes(count <= total && total <= INT32_MAX);
    const auto all_points = in.input(points, {total, sizeof(Point)});
    const auto orders = in.input(order, {total}), distances = in.input(distance, {});
    for (int64_t item = 0; item < in.count; ++item)
      space_out(all_points[item], orders[item], total, *distances[item], count,
                in.output(chosen, count) + item * count);
  });
}

template <class Reals>
auto policy(const Operands& in, int size, const Reals& logits, const Flags& real) {
  return Policy<std::decay_t<decltype(*logits.typed_data())>>{in.input(logits, {size}), in.input(real, {size})};
}

template <class Reals>
ffi::Error Sample(Ints durations, Ints demands, Ints capacities, Bits bits, Reals logits, Flags real, Bits seeds,
                  Out<Ints> lists, Out<Reals> values) {
  return guarded([&] {
    const Operands in(batch_axes(*lists));
    const Batch batch = in.instances(durations, demands, capacities, bits);
    sample_batch(batch, policy(in, batch.size, logits, real), in.input(seeds, {2}), in.output(lists, batch.size),
                 in.output(values, 1));
  });
}

// The gradients are left out by asking for rows of no length.
template <class Reals>
ffi::Error LogProb(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Reals logits, Flags real,
                   Out<Reals> values, Out<Reals> gradients) {
  return guarded([&] {
    const Operands in(values->dimensions());
    const Batch batch = in.lists(durations, demands, capacities, bits, lists);
    const auto given = policy(in, batch.size, logits, real);
    if (last_axis(*gradients) == 0)
      log_prob_batch<false>(batch, given, in.output(values, 1), in.output(gradients, 0));
    else
      log_prob_batch<true>(batch, given, in.output(values, 1), in.output(gradients, batch.size));
  });
}

template <class Reals>
auto sample_binding() {
  return with_instance()
      .Arg<Reals>()
      .template Arg<Flags>()
      .template Arg<Bits>()
      .template Ret<Ints>()
      .template Ret<Reals>();
}

template <class Reals>
auto log_prob_binding() {
  return with_lists().Arg<Reals>().template Arg<Flags>().template Ret<Reals>().template Ret<Reals>();
}

}  // namespace

RCPSP_HANDLER(argsort, Sort, ffi::Ffi::Bind().Arg<Bits>().Arg<Bits>().Ret<Ints>())
RCPSP_HANDLER(repair, RepairAll, with_lists().Ret<Ints>())
RCPSP_HANDLER(spaced_out, SpacedOut, ffi::Ffi::Bind().Arg<Octets>().Arg<Ints>().Arg<Ints>().Ret<Ints>())
RCPSP_HANDLER(sample_float32, Sample<Floats>, sample_binding<Floats>())
RCPSP_HANDLER(sample_float64, Sample<Doubles>, sample_binding<Doubles>())
RCPSP_HANDLER(log_prob_float32, LogProb<Floats>, log_prob_binding<Floats>())
RCPSP_HANDLER(log_prob_float64, LogProb<Doubles>, log_prob_binding<Doubles>())

}  // namespace rcpsp
