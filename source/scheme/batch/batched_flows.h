#pragma once

#include "model/flow/flow.h"
#include "scheme/batch/layout.h"

#include <list>

namespace leeward
{
  /// The fields of a flow in the order of a layout, as RateLayout says. Each is copied once, for
  /// all steps and all species.
  class BatchedFlows
  {
  public:
    explicit BatchedFlows(const Layout &layout)
      : layout(layout)
    {
    }

    /// `field` is one of `flow`. The result lasts as long as `field` and this object do.
    /// Collective.
    const double *
    rates_of(const Flow &flow, const std::shared_ptr<const FlowField> &field);

  private:
    struct Copy
    {
      std::weak_ptr<const FlowField> original;
      Field                          rates;
    };

    void
    tabulate(const Flow &flow, const FlowField &field, Field &rates) const;

    const Layout   &layout;
    std::list<Copy> copies;
  };
} // namespace leeward
