// The kernel's entry points: XLA FFI handlers, and a few C functions for the loader.
#include "decoding/decode.h"
#include "decoding/validate.h"
#include "neighbourhoods/by_name.h"
#include "sweeping/operations.h"
#include "xla/ffi/api/ffi.h"

#define RCPSP_EXPORT extern "C" __attribute__((visibility("default")))

namespace rcpsp {
namespace {

namespace ffi = xla::ffi;
using Ints = ffi::Buffer<ffi::S32>;
using Bits = ffi::Buffer<ffi::U32>;
using Out = ffi::ResultBuffer<ffi::S32>;
using Flags = ffi::Buffer<ffi::PRED>;
using OutFlags = ffi::ResultBuffer<ffi::PRED>;
using Shape = ffi::Span<const int64_t>;

// Checks every operand's shape against the batch's, since the kernel indexes by them.
class Operands {
 public:
  Operands(const Ints& durations, const Ints& demands, const Ints& capacities, const Bits& bits, const Ints& lists,
           Shape batch_shape)
      : shape_(batch_shape) {
    require(durations.dimensions().size() > 0 && capacities.dimensions().size() > 0);
    const int64_t size = durations.dimensions().back(), resources = capacities.dimensions().back();
    require(size >= 1 && size <= kMaxActivities);
    batch.count = 1;
    for (int64_t length : shape_) batch.count *= length;
    batch.size = size;
    batch.resources = resources;
    batch.durations = input(durations, {size});
    batch.demands = input(demands, {size, resources});
    batch.capacities = input(capacities, {resources});
    batch.predecessor_bits = input(bits, {size, (size + 31) / 32});
    batch.lists = input(lists, {size});
  }

  template <ffi::DataType kType>
  Batched<ffi::NativeType<kType>> input(const ffi::Buffer<kType>& buffer, std::initializer_list<int64_t> item) const {
    const Shape shape = buffer.dimensions();
    require(shape.size() == shape_.size() + item.size() &&
            std::equal(item.begin(), item.end(), shape.begin() + shape_.size()));
    for (size_t axis = 0; axis < shape_.size(); ++axis) require(shape[axis] == 1 || shape[axis] == shape_[axis]);
    int64_t item_size = 1;
    for (int64_t length : item) item_size *= length;
    return {buffer.typed_data(), shape, shape_, item_size};
  }

  template <class Result>
  auto* output(Result& buffer, int64_t item_size) const {
    require(int64_t(buffer->element_count()) == batch.count * item_size);
    return buffer->typed_data();
  }

  Batch batch;

 private:
  static void require(bool condition) {
    if (!condition) throw std::invalid_argument("rcpsp-jax kernel: operand shapes do not agree");
  }
  Shape shape_;
};

// The axes before the last, and the last one's length.
std::pair<Shape, int64_t> split_last(Shape shape) {
  if (shape.size() == 0) throw std::invalid_argument("rcpsp-jax kernel: an operand lacks an axis");
  return {shape.first(shape.size() - 1), shape.back()};
}

template <class Call>
ffi::Error guarded(Call call) {
  try {
    call();
    return ffi::Error::Success();
  } catch (const std::invalid_argument& error) {
    return ffi::Error::InvalidArgument(error.what());
  } catch (const std::bad_alloc&) {
    return ffi::Error(ffi::ErrorCode::kResourceExhausted, "rcpsp-jax kernel: out of memory");
  }
}

ffi::Error Decode(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, bool backward, Out starts,
                  Out makespans) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, makespans->dimensions());
    decode_batch(in.batch, backward, {}, nullptr, in.output(starts, in.batch.size), in.output(makespans, 1));
  });
}

ffi::Error DecodeSorted(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, Ints keys, bool backward,
                        Out sorted, Out starts, Out makespans) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, makespans->dimensions());
    const int size = in.batch.size;
    decode_batch(in.batch, backward, in.input(keys, {size}), in.output(sorted, size), in.output(starts, size),
                 in.output(makespans, 1));
  });
}

ffi::Error Validate(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, OutFlags valid) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, valid->dimensions());
    validate_batch(in.batch, in.output(valid, 1));
  });
}

ffi::Error FindDistinct(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, std::string_view name,
                        OutFlags valid, Out slots, Out moves, Out counts) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, counts->dimensions());
    with_neighbourhood(name, [&](auto kind) {
      const int64_t width = kind.count(in.batch.size);
      distinct_batch<decltype(kind)>(in.batch, in.output(valid, width), in.output(slots, width),
                                     in.output(moves, width), in.output(counts, 1));
    });
  });
}

ffi::Error DecodeMoves(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, std::string_view name,
                       Ints numbers, Out starts, Out makespans) {
  return guarded([&] {
    const auto [batch_shape, chosen] = split_last(makespans->dimensions());
    const Operands in(durations, demands, capacities, bits, lists, batch_shape);
    const Batched<int32_t> wanted = in.input(numbers, {chosen});
    int32_t *const all_starts = in.output(starts, chosen * in.batch.size), *const all_makespans =
                                                                               in.output(makespans, chosen);
    with_neighbourhood(name, [&, count = chosen](auto kind) {
      decode_moves_batch<decltype(kind)>(in.batch, wanted, count, all_starts, all_makespans);
    });
  });
}

ffi::Error SweepAll(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, std::string_view name,
                    OutFlags valid, Out makespans, Out decoded) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, decoded->dimensions());
    with_neighbourhood(name, [&](auto kind) {
      const int64_t moves = kind.count(in.batch.size);
      sweep_batch<decltype(kind)>(in.batch, in.output(valid, moves), in.output(makespans, moves),
                                  in.output(decoded, 1));
    });
  });
}

ffi::Error FindShorter(Ints durations, Ints demands, Ints capacities, Bits bits, Ints lists, std::string_view name,
                       Ints wanted, Out results) {
  return guarded([&] {
    const Operands in(durations, demands, capacities, bits, lists, wanted.dimensions());
    with_neighbourhood(name, [&](auto kind) {
      shorter_batch<decltype(kind)>(in.batch, in.input(wanted, {}), reinterpret_cast<Shorter*>(in.output(results, 4)));
    });
  });
}

auto with_lists() { return ffi::Ffi::Bind().Arg<Ints>().Arg<Ints>().Arg<Ints>().Arg<Bits>().Arg<Ints>(); }
auto with_neighbourhood_name() { return with_lists().Attr<std::string_view>("neighbourhood"); }

}  // namespace

#define RCPSP_HANDLER(operation, function, binding)                         \
  RCPSP_EXPORT XLA_FFI_Error* rcpsp_##operation(XLA_FFI_CallFrame* frame) { \
    static auto* handler = (binding).To(function).release();                \
    return handler->Call(frame);                                            \
  }

RCPSP_HANDLER(decode, Decode, with_lists().Attr<bool>("backward").Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(decode_sorted, DecodeSorted,
              with_lists().Arg<Ints>().Attr<bool>("backward").Ret<Ints>().Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(validate, Validate, with_lists().Ret<Flags>())
RCPSP_HANDLER(distinct, FindDistinct, with_neighbourhood_name().Ret<Flags>().Ret<Ints>().Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(decode_moves, DecodeMoves, with_neighbourhood_name().Arg<Ints>().Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(sweep, SweepAll, with_neighbourhood_name().Ret<Flags>().Ret<Ints>().Ret<Ints>())
RCPSP_HANDLER(shorter, FindShorter, with_neighbourhood_name().Arg<Ints>().Ret<Ints>())

RCPSP_EXPORT int rcpsp_ffi_major() { return XLA_FFI_API_MAJOR; }
RCPSP_EXPORT int rcpsp_ffi_minor() { return XLA_FFI_API_MINOR; }
RCPSP_EXPORT void rcpsp_set_threads(int threads) { Pool::shared().threads = std::max(threads, 1); }

}  // namespace rcpsp
