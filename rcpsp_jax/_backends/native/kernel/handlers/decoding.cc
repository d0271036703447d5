// The entry points that decode lists, and a few C functions for the loader.
#include "decoding/decode.h"
#include "decoding/earliest.h"
#include "decoding/parallel.h"
#include "handlers/operands.h"

namespace rcpsp {
namespace {

ffi::Error Decode(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Timing timing, bool backward,
                  bool parallel, Out<Ints> starts, Out<Ints> makespans) {
  return guarded([&] {
    const Operands in(makespans->dimensions());
    const Batch batch = in.timed(in.lists(durations, demands, capacities, bits, lists), timing);
    require_shapes(!parallel || timing.empty());
    if (parallel)
      decode_parallel_batch(batch, backward, in.output(starts, batch.size), in.output(makespans, 1));
    else
      decode_batch(batch, backward, {}, nullptr, in.output(starts, batch.size), in.output(makespans, 1));
  });
}

ffi::Error DecodeInModes(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Ints choices,
                         Timing timing, int64_t modes, bool backward, Out<Ints> starts, Out<Ints> makespans) {
  return guarded([&] {
    const Operands in(makespans->dimensions());
    Batch batch = in.timed(in.lists(durations, demands, capacities, bits, lists, modes), timing);
    batch.choices = in.input(choices, {batch.size});
    decode_batch(batch, backward, {}, nullptr, in.output(starts, batch.size), in.output(makespans, 1));
  });
}

ffi::Error DecodeSorted(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Ints keys, Timing timing,
                        bool backward, Out<Ints> sorted, Out<Ints> starts, Out<Ints> makespans) {
  return guarded([&] {
    const Operands in(makespans->dimensions());
    const Batch batch = in.timed(in.lists(durations, demands, capacities, bits, lists), timing);
    decode_batch(batch, backward, in.input(keys, {batch.size}), in.output(sorted, batch.size),
                 in.output(starts, batch.size), in.output(makespans, 1));
  });
}

ffi::Error DecodeSortedInModes(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Ints keys,
                               Ints choices, Timing timing, int64_t modes, bool backward, Out<Ints> sorted,
                               Out<Ints> starts, Out<Ints> makespans) {
  return guarded([&] {
    const Operands in(makespans->dimensions());
    Batch batch = in.timed(in.lists(durations, demands, capacities, bits, lists, modes), timing);
    batch.choices = in.input(choices, {batch.size});
    decode_batch(batch, backward, in.input(keys, {batch.size}), in.output(sorted, batch.size),
                 in.output(starts, batch.size), in.output(makespans, 1));
  });
}

ffi::Error Validate(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Timing timing,
                    Out<Flags> valid) {
  return guarded([&] {
    const Operands in(valid->dimensions());
    const Batch batch = in.timed(in.lists(durations, demands, capacities, bits, lists), timing);
    validate_batch(batch, in.output(valid, 1));
  });
}

ffi::Error Earliest(Ints durations, Ints demands, Ints capacities, Bits bits, Ints ready, Ints times, Ints free,
                    Out<Ints> starts) {
  return guarded([&] {
    const Operands in(batch_axes(*starts));
    const Batch batch = in.lists(durations, demands, capacities, bits, ready);
    const int slots = last_axis(times);
    const Steps steps{slots, in.input(times, {slots}), in.input(free, {batch.resources, slots})};
    earliest_batch(batch, steps, in.output(starts, batch.size));
  });
}

}  // namespace

RCPSP_HANDLER(decode, Decode,
              with_lists().RemainingArgs().Attr<bool>("backward").Attr<bool>("parallel").Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(
    decode_in_modes, DecodeInModes,
    with_lists().Arg<Ints>().RemainingArgs().Attr<int64_t>("modes").Attr<bool>("backward").Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(decode_sorted, DecodeSorted,
              with_lists().Arg<Ints>().RemainingArgs().Attr<bool>("backward").Ret<Ints>().Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(decode_sorted_in_modes, DecodeSortedInModes,
              with_lists()
                  .Arg<Ints>()
                  .Arg<Ints>()
                  .RemainingArgs()
                  .Attr<int64_t>("modes")
                  .Attr<bool>("backward")
                  .Ret<Ints>()
                  .Ret<Ints>()
                  .Ret<Ints>())
RCPSP_HANDLER(validate, Validate, with_lists().RemainingArgs().Ret<Flags>())
RCPSP_HANDLER(earliest, Earliest, with_lists().Arg<Ints>().Arg<Ints>().Ret<Ints>())

RCPSP_EXPORT int rcpsp_ffi_major() { return XLA_FFI_API_MAJOR; }
RCPSP_EXPORT int rcpsp_ffi_minor() { return XLA_FFI_API_MINOR; }
RCPSP_EXPORT void rcpsp_set_threads(int threads) { Pool::shared().threads = std::max(threads, 1); }

}  // namespace rcpsp
