#include "base/thresholds.h"
#include "run/adapt/indicator.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// One Legendre mode of the lines of nodes.
    class LegendreMode
    {
    public:
      LegendreMode(const Element &element, const int degree)
        : element(element)
        , exponent((element.degree + 1.) / degree)
      {
        double norm = 0;
        for (int k = 0; k < element.rule.size; ++k)
          {
            const double value = std::legendre(degree, 2 * element.rule.nodes[k] - 1);
            norm += value * weights.emplace_back(element.rule.weights[k] * value);
          }
        for (double &weight : weights)
          weight /= norm;
      }

      double
      next_mode(const double *values, const double range) const
      {
        const int n       = element.rule.size;
        double    largest = 0;
        for (int stride = 1; stride < element.n_nodes; stride *= n)
          for (int slab = 0; slab < element.n_nodes; slab += n * stride)
            for (const double *line = values + slab; line < values + slab + stride; ++line)
              {
                double coefficient = 0;
                for (int k = 1; k < n; ++k)
                  coefficient += weights[k] * (line[k * stride] - line[0]);
                largest = std::max(largest, std::abs(coefficient));
              }
        return largest > threshold::negligible_indicator * range ?
                 std::pow(largest / range, exponent) :
                 0;
      }

    private:
      const Element      &element;
      double              exponent;
      std::vector<double> weights;
    };

    std::vector<double>
    largest_jumps(const Mesh &mesh, const std::vector<double> &values)
    {
      const Element      &element = mesh.element;
      std::vector<double> means(std::size_t(mesh.n_cells()) * element.n_faces());
      const auto          mean = [&](const std::size_t cell, const int face) -> double          &{
        return means[cell * element.n_faces() + face];
      };
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < element.n_faces(); ++face)
          {
            double sum = 0;
            for (int k = 0; k < element.n_face_nodes; ++k)
              sum += element.face_weights[k] *
                     values[std::size_t(cell) * element.n_nodes + element.face_node(face, k)];
            mean(cell, face) = sum;
          }

      std::vector<double> remote;
      for (const auto &[cell, face] : mesh.remote_faces)
        remote.push_back(mean(cell, face));
      remote                            = mesh.exchange(remote, 1);
      const int                 n_sides = mesh.hanging.n_sides;
      const std::vector<double> on_sides =
        mesh.hanging.gather(1, [&](const HangingFace::Side &side, double *value) {
          *value = mean(side.cell, side.face);
        });

      const auto jump = [&](const int cell, const int face) {
        const Neighbor &other = mesh.across(cell, face);
        if (other.is_hanging())
          {
            const double *coarse = &on_sides[std::size_t(other.index) * n_sides];
            return *coarse - std::accumulate(coarse + 1, coarse + n_sides, 0.) / (n_sides - 1);
          }
        return other.is_boundary() ?
                 0 :
                 mean(cell, face) -
                   (other.is_local() ? mean(other.index, other.face) : remote[other.index]);
      };
      std::vector<double> jumps(mesh.n_cells());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < element.n_faces(); ++face)
          jumps[cell] = std::max(jumps[cell], std::abs(jump(cell, face)));
      return jumps;
    }
  } // namespace

  std::vector<double>
  estimate_errors(const Mesh                &mesh,
                  const std::vector<double> &values,
                  const double               range,
                  const int                  skipped_level)
  {
    // A symmetric bump has no odd modes, so it takes two.
    const Element            &element = mesh.element;
    std::vector<LegendreMode> modes;
    for (int degree = std::max(1, element.degree - 1); degree <= element.degree; ++degree)
      modes.emplace_back(element, degree);

    std::vector<double> errors = largest_jumps(mesh, values);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        errors[cell] /= range;
        for (std::size_t i = 0; i < modes.size() && mesh.level(cell) < skipped_level; ++i)
          errors[cell] = std::max(
            errors[cell], modes[i].next_mode(&values[std::size_t(cell) * element.n_nodes], range));
      }
    return errors;
  }
} // namespace leeward
