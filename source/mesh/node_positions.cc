#include "base/huge_pages.h"
#include "element/tensor_product.h"
#include "mesh/node_positions.h"
#include "mesh/polyhedra/polyhedra.h"

namespace leeward
{
  namespace
  {
    /// In a box, a coordinate depends on the place along its own axis alone.
    class BoxPositions : public NodePositions
    {
    public:
      explicit BoxPositions(const Topology &topology)
        : element(topology.element)
        , places(topology.n_cells())
      {
        for (int axis = 0; axis < element.dim; ++axis)
          for (const Range &ends : topology.source.lattice ? number_on_lattice(topology, axis) :
                                                             number_refined(topology, axis))
            {
              const double width = ends.upper - ends.lower;
              const double inside =
                inner_fraction(width, std::abs(topology.source.origin[axis] + ends.lower));
              for (const double node : element.rule.nodes)
                {
                  plain[axis].push_back(ends.lower + width * node);
                  inner[axis].push_back(ends.lower + width * std::clamp(node, inside, 1 - inside));
                }
            }
      }

      double
      coordinate(const int cell, const int axis, const int node) const override
      {
        return plain[axis][first_index(cell, axis) + element.index_along(axis, node)];
      }

      void
      inner_coordinates(const int cell,
                        const int axis,
                        const int fixed_axis,
                        double   *values) const override
      {
        const double *line = &(axis == fixed_axis ? plain : inner)[axis][first_index(cell, axis)];
        for (int node = 0; node < element.n_nodes; ++node)
          values[node] = line[element.index_along(axis, node)];
      }

      void
      add_tables(PointSet                              &points,
                 const int                              lanes,
                 const std::function<int(std::size_t)> &cell_in_slot) const override
      {
        for (int axis = 0; axis < element.dim; ++axis)
          {
            points.tables[axis]                  = &plain[axis];
            points.tables[axis + Formula::inner] = &inner[axis];
          }

        // Most samplers never ask, so the first index of each slot is found at the first call.
        points.locate = [this, lanes, cell_in_slot, n_slots = points.size() / element.n_nodes,
                         firsts = std::array<std::vector<unsigned int>, 3>()](
                          const std::size_t group, const int axis, unsigned int *indices) mutable {
          for (std::size_t slot = firsts[axis].size(); slot < n_slots; ++slot)
            firsts[axis].push_back(first_index(cell_in_slot(slot), axis));

          // Copies, which the stores below cannot change.
          const int                   width = lanes;
          std::array<unsigned int, 8> first = {};
          std::copy_n(&firsts[axis][group * width], width, first.begin());
          for (int node = 0, n_nodes = element.n_nodes; node < n_nodes; ++node, indices += width)
            std::transform(first.begin(), first.begin() + width, indices,
                           [along = element.index_along(axis, node)](const unsigned int index) {
                             return index + along;
                           });
        };
      }

    private:
      /// The two ways to number set the places along an axis, and return the interval of each.
      std::vector<Range>
      number_on_lattice(const Topology &topology, const int axis)
      {
        const Grid &grid = *topology.source.lattice;
        for (int cell = 0; cell < topology.n_cells(); ++cell)
          places[cell][axis] = grid.position(topology.global_index(cell))[axis];
        std::vector<Range> intervals(grid.cells[axis]);
        for (int i = 0; i < grid.cells[axis]; ++i)
          intervals[i] = {grid.edges_from_origin(axis)[i], grid.edges_from_origin(axis)[i + 1]};
        return intervals;
      }

      std::vector<Range>
      number_refined(const Topology &topology, const int axis)
      {
        std::map<std::pair<double, double>, int> numbers;
        std::vector<Range>                       intervals;
        for (int cell = 0; cell < topology.n_cells(); ++cell)
          {
            const Range ends = topology.source.refined_box->interval(
              topology.keys[cell], topology.source.starting_level, axis);
            const auto [entry, is_new] =
              numbers.try_emplace({ends.lower, ends.upper}, intervals.size());
            if (is_new)
              intervals.push_back(ends);
            places[cell][axis] = entry->second;
          }
        return intervals;
      }

      unsigned int
      first_index(const int cell, const int axis) const
      {
        return places[cell][axis] * unsigned(element.rule.size);
      }

      const Element                     &element;
      std::vector<std::array<int, 3>>    places;
      std::array<std::vector<double>, 3> plain;
      std::array<std::vector<double>, 3> inner;
    };

    class MappedPositions final : public NodePositions
    {
    public:
      explicit MappedPositions(const Topology &topology)
        : element(topology.element)
        , anchors(std::size_t(topology.n_cells()) * element.dim)
        , from_anchor(zeros_on_huge_pages(anchors.size() * element.n_nodes))
        , inner_fractions(topology.n_cells())
      {
        const TensorMap to_nodes = interpolation(
          element.dim, Lobatto(topology.source.mapping_degree).nodes, element.rule.nodes);
        std::vector<double> differences;
        sample_mapping(topology, [&](const int cell, const std::vector<Point> &points) {
          differences.resize(points.size());
          for (int axis = 0; axis < element.dim; ++axis)
            {
              Range reach;
              for (std::size_t i = 0; i < points.size(); ++i)
                reach.include(differences[i] = points[i][axis] - points[0][axis]);
              anchors[row(cell, axis)] = points[0][axis];
              to_nodes.apply(differences.data(), &from_anchor[row(cell, axis) * element.n_nodes]);
              inner_fractions[cell] =
                std::max(inner_fractions[cell],
                         inner_fraction(reach.upper - reach.lower,
                                        std::abs(topology.source.origin[axis] + points[0][axis])));
            }
        });
      }

      double
      coordinate(const int cell, const int axis, const int node) const override
      {
        return anchors[row(cell, axis)] + offsets(cell, axis)[node];
      }

      const double *
      offsets(const int cell, const int axis) const override
      {
        return &from_anchor[row(cell, axis) * element.n_nodes];
      }

      void
      inner_coordinates(const int cell,
                        const int axis,
                        const int fixed_axis,
                        double   *values) const override
      {
        const double *x = offsets(cell, axis);
        for (int node = 0; node < element.n_nodes; ++node)
          values[node] = anchors[row(cell, axis)] + x[node];

        const double share = inner_fractions[cell] / element.rule.nodes[1];
        for (int face = 0; face < element.n_faces(); ++face)
          {
            const int inward = (face % 2 == 0 ? 1 : -1) * power(element.rule.size, face / 2);
            for (int k = 0; k < element.n_face_nodes && face / 2 != fixed_axis; ++k)
              {
                const int node = element.face_node(face, k);
                values[node] += share * (x[node + inward] - x[node]);
              }
          }
      }

    private:
      std::size_t
      row(const int cell, const int axis) const
      {
        return std::size_t(cell) * element.dim + axis;
      }

      const Element      &element;
      std::vector<double> anchors;
      std::vector<double> from_anchor;
      std::vector<double> inner_fractions;
    };

    /// A node of an equivalent box may lie outside its cell, but its inner point does not.
    class PolyhedralPositions final : public NodePositions
    {
    public:
      explicit PolyhedralPositions(const Polyhedra &polyhedra)
        : polyhedra(polyhedra)
      {
      }

      double
      coordinate(const int cell, const int axis, const int node) const override
      {
        return polyhedra.boxes[cell].centre[axis] + polyhedra.offset_of_node(cell, node)[axis];
      }

      void
      inner_coordinates(const int cell, const int axis, int, double *values) const override
      {
        const Polyhedra::Box &box = polyhedra.boxes[cell];
        for (int node = 0; node < polyhedra.element.n_nodes; ++node)
          values[node] =
            box.centre[axis] + box.inner_share * polyhedra.offset_of_node(cell, node)[axis];
      }

    private:
      const Polyhedra &polyhedra;
    };
  } // namespace

  std::unique_ptr<const NodePositions>
  NodePositions::create(const Topology &topology)
  {
    if (topology.source.lattice || topology.source.refined_box)
      return std::make_unique<BoxPositions>(topology);
    return std::make_unique<MappedPositions>(topology);
  }

  std::unique_ptr<const NodePositions>
  NodePositions::create(const Polyhedra &polyhedra)
  {
    return std::make_unique<PolyhedralPositions>(polyhedra);
  }
} // namespace leeward
