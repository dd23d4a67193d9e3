#pragma once

#include "api/host/host_data.h"

#include <leeward/datum.h>

namespace leeward
{
  /// Reads the forms of a Datum at the solver's nodes.
  template <int dim>
  class DatumSource
  {
  public:
    /// Of a finite element field it takes `n_components`; any other datum has its own number.
    static HostDatum
    read(const Datum<dim> &datum, int n_components, Sampling sampling);

  private:
    class FunctionSource;
    class FieldSource;
    class FaceFluxSource;
  };
} // namespace leeward
