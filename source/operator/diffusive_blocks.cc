#include <leeward/block/factor_cache.h>
#include <leeward/block/singular_block.h>
#include <leeward/operator/cell_diffusion.h>
#include <leeward/operator/diffusive_blocks.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Cells of one kind have one record. A kind goes by its first cell.
    std::vector<int>
    kinds_of_cells(const StepSystem &system)
    {
      const Mesh      &mesh = system.mesh();
      std::vector<int> kinds(mesh.n_cells());
      std::iota(kinds.begin(), kinds.end(), 0);
      if (!system.is_constant() || !system.diffusion->diffusivity.expression.is_constant())
        return kinds;

      std::map<std::vector<double>, int> first_with_traits;
      std::vector<double>                traits;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          traits.clear();
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            traits.insert(traits.end(), {mesh.geometry.width(cell, face / 2),
                                         *system.diffusion->penalties(0, cell, face),
                                         *system.diffusion->exchanges(0, cell, face)});
          kinds[cell] = first_with_traits.try_emplace(traits, cell).first->second;
        }
      return kinds;
    }

    void
    append_inverse(const StepSystem    &system,
                   const int            cell,
                   const RecordLayout  &sizes,
                   std::vector<double> &record)
    {
      const Element      &element         = system.mesh().element;
      std::vector<double> block           = system.cell_matrix(cell);
      bool                may_be_singular = false;
      for (int node = 0; node < element.n_nodes && system.inverse_dt == 0; ++node)
        may_be_singular = may_be_singular || system.diffusion->diffusivity(0, cell, node) == 0;
      if (may_be_singular)
        block = completed_block(std::move(block), element);

      const std::vector<double> inverse = dense_inverse(block, sizes.n_unknowns);
      for (int strip = 0; strip < sizes.n_unknowns; strip += sizes.rows_at_once)
        for (auto column = inverse.begin(); column != inverse.end(); column += sizes.n_unknowns)
          record.insert(record.end(), column + strip, column + strip + sizes.rows_at_once);
    }

    std::vector<double>
    column_sums(const StepSystem &system, const int cell, const RecordLayout &sizes)
    {
      const Element      &element = system.mesh().element;
      const PoreSpace    &pores   = system.mesh().pores;
      std::vector<double> sums(sizes.n_values);
      for (int layer = 0; layer < system.layers(); ++layer)
        {
          const double weight   = system.time_rule.weights[layer];
          double      *of_nodes = &sums[layer * element.n_nodes];
          for (int node = 0; node < element.n_nodes; ++node)
            of_nodes[node] =
              pores.mass(cell, node) * (weight * system.reaction(layer, cell, node) +
                                        (layer + 1 == system.layers() ? system.inverse_dt : 0));
          for (int face = 0, i = 0; face < element.n_faces(); ++face)
            for (int k = 0; k < element.n_face_nodes; ++k, ++i)
              {
                of_nodes[element.face_node(face, k)] +=
                  std::max(system.face_flux(layer, cell, face, k), 0.);
                sums[sizes.n_unknowns + layer * sizes.on_faces + i] =
                  weight * system.diffusion->exchanges(layer, cell)[i];
              }
        }
      for (double &sum : sums)
        sum /= pores.volume(cell);
      return sums;
    }

    void
    append_rates(const StepSystem    &system,
                 const int            layer,
                 const int            cell,
                 const RecordLayout  &sizes,
                 std::vector<double> &record)
    {
      const Element &element   = system.mesh().element;
      const double  *exchanges = system.diffusion->exchanges(layer, cell);
      for (int i = 0; i < sizes.on_faces; ++i)
        record.push_back(std::max(
          -system.face_rate(layer, cell, i / element.n_face_nodes, i % element.n_face_nodes), 0.));
      for (int i = 0; i < sizes.on_faces; ++i)
        record.push_back(exchanges[i] / system.mesh().pores.volume(cell));

      // A trace that goes nowhere is the plain value, so that it does not call the limiter.
      const CellDiffusion within(*system.diffusion, layer, cell);
      for (int axis = 0; axis < element.dim; ++axis)
        for (int i = 0; i < sizes.on_faces; ++i)
          record.push_back(exchanges[i] > 0 ? within.depths[i * element.dim + axis] : 0);
    }

    std::vector<double>
    record_of(const StepSystem   &system,
              const int           cell,
              const RecordLayout &sizes,
              const int           distinct_layers)
    {
      const PoreSpace    &pores = system.mesh().pores;
      std::vector<double> record;
      append_inverse(system, cell, sizes, record);
      for (int node = 0; node < system.mesh().element.n_nodes; ++node)
        record.push_back(pores.volume(cell) / pores.mass(cell, node));
      const std::vector<double> sums = column_sums(system, cell, sizes);
      record.insert(record.end(), sums.begin(), sums.end());
      record.insert(record.end(), {std::accumulate(sums.begin(), sums.end(), 0.),
                                   *std::max_element(sums.begin(), sums.end())});
      for (int layer = 0; layer < distinct_layers; ++layer)
        append_rates(system, layer, cell, sizes, record);
      return record;
    }
  } // namespace

  DiffusiveBlocks::DiffusiveBlocks(const StepSystem &system)
  {
    const Element     &element = system.mesh().element;
    const Layout      &layout  = system.schedule.layout;
    const RecordLayout sizes(element.dim, element.rule.size, system.layers());
    tables.layers        = system.depends_on_time() ? system.layers() : 1;
    tables.is_orthogonal = system.mesh().geometry.is_cartesian();
    std::copy(element.rule.derivative.begin(), element.rule.derivative.end(), tables.derivative);

    const std::size_t      length = sizes.rates + tables.layers * sizes.rates_in_layer;
    const std::vector<int> kinds  = kinds_of_cells(system);
    std::map<std::vector<int>, std::size_t> numbers;
    std::vector<std::size_t>                number_of_batch;
    std::vector<int>                        kind_in_slot;
    std::vector<int>                        in_lanes(layout.lanes);
    for (int batch = 0; batch < layout.n_batches(); ++batch)
      {
        for (int lane = 0; lane < layout.lanes; ++lane)
          in_lanes[lane] = kinds[layout.stand_in(std::size_t(batch) * layout.lanes + lane)];
        const auto [entry, is_new] = numbers.try_emplace(in_lanes, numbers.size());
        number_of_batch.push_back(entry->second);
        if (is_new)
          kind_in_slot.insert(kind_in_slot.end(), in_lanes.begin(), in_lanes.end());
      }

    distinct_records = Field(kind_in_slot.size() * length);
    std::vector<const double *> lane_of_kind(kinds.size());
    for (std::size_t slot = 0; slot < kind_in_slot.size(); ++slot)
      {
        double *lane =
          &distinct_records[slot / layout.lanes * length * layout.lanes + slot % layout.lanes];
        const double             *known = std::exchange(lane_of_kind[kind_in_slot[slot]], lane);
        const std::vector<double> computed =
          known == nullptr ? record_of(system, kind_in_slot[slot], sizes, tables.layers) :
                             std::vector<double>();
        for (std::size_t i = 0; i < length; ++i)
          lane[i * layout.lanes] = known == nullptr ? computed[i] : known[i * layout.lanes];
      }
    for (const std::size_t number : number_of_batch)
      record_of_batch.push_back(&distinct_records[number * length * layout.lanes]);
    tables.records = record_of_batch.data();
  }
} // namespace leeward
