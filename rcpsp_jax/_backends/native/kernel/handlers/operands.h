// What the XLA FFI handlers share: checking operands, and reporting errors.
#pragma once

#include "problem/batch.h"
#include "xla/ffi/api/ffi.h"

#define RCPSP_EXPORT extern "C" __attribute__((visibility("default")))

// Exports a function as rcpsp_OPERATION, which library.py registers.
#define RCPSP_HANDLER(operation, function, binding)                         \
  RCPSP_EXPORT XLA_FFI_Error* rcpsp_##operation(XLA_FFI_CallFrame* frame) { \
    static auto* handler = (binding).To(function).release();                \
    return handler->Call(frame);                                            \
  }

namespace rcpsp {

namespace ffi = xla::ffi;
using Ints = ffi::Buffer<ffi::S32>;
using Bits = ffi::Buffer<ffi::U32>;
using Flags = ffi::Buffer<ffi::PRED>;
template <class Buffer>
using Out = ffi::Result<Buffer>;
using Timing = ffi::RemainingArgs;  // none, or the releases, links and steps of a calendar
using Shape = ffi::Span<const int64_t>;

inline void require_shapes(bool agree) {
  if (!agree) throw std::invalid_argument("rcpsp-jax kernel: operand shapes do not agree");
}

template <class Buffer>
int64_t last_axis(const Buffer& buffer) {
  require_shapes(buffer.dimensions().size() > 0);
  return buffer.dimensions().back();
}

// The axes before the last.
template <class Buffer>
Shape batch_axes(const Buffer& buffer) {
  require_shapes(buffer.dimensions().size() > 0);
  return buffer.dimensions().first(buffer.dimensions().size() - 1);
}

// Checks every operand's shape against the batch's, since the kernel indexes by them.
class Operands {
 public:
  int64_t count = 1;

  explicit Operands(Shape batch_shape) : shape_(batch_shape) {
    for (int64_t length : shape_) count *= length;
  }

  template <ffi::DataType kType>
  Batched<ffi::NativeType<kType>> input(const ffi::Buffer<kType>& buffer, std::initializer_list<int64_t> item) const {
    const Shape shape = buffer.dimensions();
    require_shapes(shape.size() == shape_.size() + item.size() &&
                   std::equal(item.begin(), item.end(), shape.begin() + shape_.size()));
    for (size_t axis = 0; axis < shape_.size(); ++axis) require_shapes(shape[axis] == 1 || shape[axis] == shape_[axis]);
    int64_t item_size = 1;
    for (int64_t length : item) item_size *= length;
    return {buffer.typed_data(), shape, shape_, item_size};
  }

  template <class Result>
  auto* output(Result& buffer, int64_t item_size) const {
    require_shapes(int64_t(buffer->element_count()) == count * item_size);
    return buffer->typed_data();
  }

  // The instances, still without lists. Durations and demands have so many rows for each activity as `modes`.
  Batch instances(const Ints& durations, const Ints& demands, const Ints& capacities, const Bits& bits,
                  int64_t modes = 1) const {
    require_shapes(modes >= 1 && modes <= kMaxModes);
    const int64_t size = last_axis(durations) / modes, resources = last_axis(capacities);
    require_shapes(size >= 1 && size <= kMaxActivities && resources <= kMaxResources);
    return {count,
            int(size),
            int(resources),
            input(durations, {size * modes}),
            input(demands, {size * modes, resources}),
            input(capacities, {resources}),
            input(bits, {size, (size + 31) / 32}),
            {},
            int(modes)};
  }

  Batch lists(const Ints& durations, const Ints& demands, const Ints& capacities, const Bits& bits, const Ints& lists,
              int64_t modes = 1) const {
    Batch batch = instances(durations, demands, capacities, bits, modes);
    batch.lists = input(lists, {batch.size});
    return batch;
  }

  Batch timed(Batch batch, const Timing& timing) const {
    if (timing.empty()) return batch;
    const auto releases = timing.get<Ints>(0), links = timing.get<Ints>(1), steps = timing.get<Ints>(2);
    require_shapes(releases.has_value() && links.has_value() && steps.has_value());
    batch.release_count = last_axis(*releases) ? batch.size : 0;
    batch.link_count = table_rows(*links);
    batch.step_count = table_rows(*steps);
    batch.releases = input(*releases, {batch.release_count});
    batch.links = input(*links, {batch.link_count, sizeof(Link) / sizeof(int32_t)});
    batch.steps = input(*steps, {batch.step_count, 1 + batch.resources});
    return batch;
  }

 private:
  static int table_rows(const Ints& table) {
    require_shapes(batch_axes(table).size() > 0 && batch_axes(table).back() <= INT32_MAX);
    return batch_axes(table).back();
  }

  Shape shape_;
};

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

inline auto with_instance() { return ffi::Ffi::Bind().Arg<Ints>().Arg<Ints>().Arg<Ints>().Arg<Bits>(); }
inline auto with_lists() { return with_instance().Arg<Ints>(); }

}  // namespace rcpsp
