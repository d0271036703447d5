// The neighbourhoods that the kernel has.
#pragma once

#include <stdexcept>

#include "neighbourhoods/exchange.h"
#include "neighbourhoods/relocate.h"

namespace rcpsp {

// Calls `use` with an empty neighbourhood of that name.
template <class Use>
void with_neighbourhood(std::string_view name, Use use) {
  if (name == Exchange::kName) return use(Exchange());
  if (name == Relocate::kName) return use(Relocate());
  throw std::invalid_argument("rcpsp-jax kernel: unknown neighbourhood");
}

}  // namespace rcpsp
