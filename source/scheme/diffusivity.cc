#include "base/text.h"
#include "mesh/metric_terms.h"
#include "model/flow_model.h"
#include "scheme/diffusivity.h"

namespace leeward
{
  namespace
  {
    /// Relative to its diagonal: how far a tensor may be from symmetric or semidefinite, as one is
    /// whose entries come from a file in single precision.
    constexpr double rounded_tensor = 1e-6;

    /// A thinner sheet of water conducts across itself as one of this saturation does, which keeps
    /// the round-off small. A cell with more than the second is full.
    constexpr double thinnest_saturation = 1e-3;
    constexpr double full_saturation     = 0.9999;

    /// Why a tensor cannot diffuse, or nothing. Each test is one of like quantities.
    const char *
    fault_of(const Diffusivity::Tensor &k)
    {
      for (int a = 0, b = 1; a < 3; ++a, b = (b + 1) % 3)
        if (std::abs(k[a][b] - k[b][a]) >
            rounded_tensor * std::sqrt(std::abs(k[a][a])) * std::sqrt(std::abs(k[b][b])))
          return "is not symmetric";

      // With a unit diagonal, the entries beside it are cosines.
      Point cosines = {};
      for (int a = 0, b = 1; a < 3; ++a, b = (b + 1) % 3)
        {
          cosines[a] = k[a][b] == 0 ? 0 : k[a][b] / std::sqrt(k[a][a]) / std::sqrt(k[b][b]);
          if (k[a][a] < 0 || !(std::abs(cosines[a]) <= 1 + rounded_tensor))
            return "is indefinite";
        }
      const auto [p, q, r] = cosines;
      return 1 + 2 * p * q * r - p * p - q * q - r * r < -rounded_tensor ? "is indefinite" :
                                                                           nullptr;
    }

    /// Burnett and Frind's tensor (Water Resour. Res. 23, 1987), as in MT3DMS and MODFLOW. Each
    /// length multiplies v v^T / |q|, for the flux q itself or for q turned within a plane of two
    /// axes.
    void
    add_dispersion(const Point &q, const Point &lengths, Diffusivity::Tensor &k)
    {
      const double speed = distance(q, {});
      const auto   add   = [&](const double length, const Point &v) {
        for (int a = 0; a < 3 && speed > 0; ++a)
          for (int b = 0; b < 3; ++b)
            k[a][b] += length * v[a] * (v[b] / speed);
      };
      add(lengths[0], q);
      add(lengths[1], {-q[1], q[0], 0});
      add(lengths[2], {-q[2], 0, q[0]});
      add(lengths[2], {0, -q[2], q[1]});
    }
  } // namespace

  Diffusivity::Diffusivity(const ScalarEquation &equation, const Flow &flow)
    : formulas_change(equation.diffusivity.depends_on_time())
    , flow(flow)
    , dim(flow.mesh.element.dim)
    , isotropic_part(equation.diffusivity, flow.mesh)
  {
    for (const Expression &entry : equation.diffusion_tensor)
      formulas_change =
        entries.emplace_back(entry, flow.mesh, /* is_signed */ true).expression.depends_on_time() ||
        formulas_change;
    for (const Expression &length : equation.dispersivities)
      formulas_change =
        dispersivities.emplace_back(length, flow.mesh).expression.depends_on_time() ||
        formulas_change;
    assert(entries.empty() || static_cast<int>(entries.size()) == dim * dim);
    if (!depends_on_time())
      move_to({0.});
  }

  void
  Diffusivity::move_to(const std::vector<Instant> &instants)
  {
    flow.mesh.communicator.together(
      [&] { water = flow.mesh.water_at(instants[0], /* as_mean_of_frame */ true); });
    isotropic_part.move_to(instants);
    for (auto *coefficients : {&entries, &dispersivities})
      for (Coefficient &coefficient : *coefficients)
        coefficient.move_to(instants);

    auto last = fluxes.empty() ? nullptr : *(fluxes.end() - 1);
    fluxes.resize(dispersivities.empty() ? 0 : flow.depends_on_time() ? instants.size() : 1);
    for (int time_node = 0; time_node < fluxes.n_distinct(); ++time_node)
      {
        if (std::exchange(flow_of_last_fluxes, flow.terms(time_node)) != flow.terms(time_node) ||
            !last)
          last = std::make_shared<const std::vector<Point>>(darcy_fluxes(time_node));
        fluxes[time_node] = last;
      }
    for (std::size_t time_node = 0; time_node < instants.size() && !entries.empty(); ++time_node)
      flow.mesh.communicator.together(
        [&] { check_entries(static_cast<int>(time_node), instants[time_node].time); });
  }

  void
  Diffusivity::check_entries(const int time_node, const double time) const
  {
    const Mesh &mesh = flow.mesh;
    const bool  is_constant =
      std::all_of(entries.begin(), entries.end(),
                  [](const Coefficient &entry) { return entry.expression.is_constant(); });
    for (int cell = 0; cell < (is_constant ? std::min(mesh.n_cells(), 1) : mesh.n_cells()); ++cell)
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        {
          Tensor tensor = {};
          for (int i = 0; i < dim * dim; ++i)
            tensor[i / dim][i % dim] = entries[i](time_node, cell, node);
          if (const char *fault = fault_of(tensor); fault != nullptr)
            throw entries[0].expression.error(
              fault +
              (is_constant ? "" :
                             " at " + describe(mesh.geometry.position(cell, node), dim) +
                               (formulas_change ? ", t = " + rounded(time) : "")) +
              "; it must be symmetric, and must not diffuse backwards in any direction");
        }
  }

  /// From the fluxes as the scheme has them, and so after any projection.
  std::vector<Point>
  Diffusivity::darcy_fluxes(const int time_node) const
  {
    const Mesh         &mesh = flow.mesh;
    const int           n    = mesh.element.n_nodes;
    std::vector<Point>  result(std::size_t(mesh.n_cells()) * n);
    std::vector<double> tangents(dim * dim * n);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        mesh.geometry.tangents(cell, tangents.data());
        for (int node = 0; node < n; ++node)
          for (int axis = 0; axis < dim && !mesh.thickness.is_weightless(cell, node); ++axis)
            {
              const double area = (mesh.is_polyhedral() ? mesh.volume(cell) :
                                                          jacobian(dim, tangents.data(), n, node)) *
                                  mesh.thickness.area_factor(cell, axis, node);
              const double rate =
                area > 0 ? flow.contravariant(time_node, cell, axis, node) / area : 0;
              for (int component = 0; component < dim; ++component)
                result[std::size_t(cell) * n + node][component] +=
                  rate * tangents[(axis * dim + component) * n + node];
            }

        // The flows along the layers pass the saturated thickness, and those across them the whole
        // plan.
        for (int node = 0; node < n && !water.empty(); ++node)
          {
            Point &flux = result[std::size_t(cell) * n + node];
            flux        = {flux[0] / water[cell].fill, flux[1] / water[cell].fill,
                           flux[2] * (mesh.model->is_layered ? mesh.thickness.of_cell(cell) :
                                                               1 / water[cell].fill)};
          }
      }
    if (mesh.follows_water && mesh.model->is_layered)
      add_motion_of_water_table(time_node, result);
    return result;
  }

  /// The scheme's fluxes are relative to nodes that rise and fall with the water table.
  void
  Diffusivity::add_motion_of_water_table(const int time_node, std::vector<Point> &at_nodes) const
  {
    const Mesh         &mesh = flow.mesh;
    const int           n    = mesh.element.n_nodes;
    std::vector<double> released(mesh.n_cells());
    for (const NodeSource &source : flow.terms(time_node)[0].field->sources)
      if (source.part == flow.equation.part_of_pores())
        released[source.cell] += source.rate;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int node = 0; node < n && water[cell].saturation <= full_saturation; ++node)
        at_nodes[std::size_t(cell) * n + node][2] -=
          released[cell] / mesh.volume(cell) *
          (mesh.geometry.position(cell, node)[2] -
           mesh.model->heights_of(mesh.keys[cell].coarse).lower);
  }

  bool
  Diffusivity::acts_in(const int cell) const
  {
    const auto acts = [cell](const Coefficient &coefficient) { return coefficient.acts_in(cell); };
    const int  n    = flow.mesh.element.n_nodes;
    if (!water.empty() && water[cell].saturation < dry_saturation)
      return false;
    return acts(isotropic_part) || std::any_of(entries.begin(), entries.end(), acts) ||
           (std::any_of(dispersivities.begin(), dispersivities.end(), acts) &&
            std::any_of(fluxes.begin(), fluxes.end(), [&](const auto &all) {
              const Point *own = &(*all)[std::size_t(cell) * n];
              return std::any_of(own, own + n, [](const Point &q) { return q != Point{}; });
            }));
  }

  Diffusivity::Tensor
  Diffusivity::at(const int time_node, const int cell, const int node) const
  {
    Tensor tensor = {};
    for (int a = 0; a < dim; ++a)
      {
        tensor[a][a] = isotropic_part(time_node, cell, node);
        for (int b = 0; b < dim && !entries.empty(); ++b)
          tensor[a][b] += entries[std::min(a, b) * dim + std::max(a, b)](time_node, cell, node);
      }
    if (!dispersivities.empty())
      {
        const auto   length = [&](const int i) { return dispersivities[i](time_node, cell, node); };
        const Point &flux =
          (*fluxes[time_node])[std::size_t(cell) * flow.mesh.element.n_nodes + node];
        Point lengths = {length(0), length(1), length(2)};

        // As in MODFLOW 6, the lengths turn into those of a vertical flow with the square of its
        // sine.
        if (dispersivities.size() > 3 && flux[2] != 0)
          {
            const double steepness = std::pow(flux[2] / distance(flux, {}), 2);
            const double across    = steepness * (length(4) - length(2));
            lengths = {lengths[0] + steepness * (length(3) - length(0)), lengths[1] + across,
                       lengths[2] + across};
          }
        add_dispersion(flux, lengths, tensor);
      }
    if (!water.empty())
      fit_to_water(cell, tensor);
    return tensor;
  }

  /// A cell whose height is s times that in the mesh has the tensor s S K S there, with S = diag(1,
  /// 1, 1 / s). The mesh's thickness already has a part of the first factor.
  void
  Diffusivity::fit_to_water(const int cell, Tensor &tensor) const
  {
    const Mesh  &mesh    = flow.mesh;
    const double factor  = water[cell].saturation < dry_saturation ? 0 : water[cell].fill;
    const double stretch = mesh.model->is_layered ?
                             mesh.thickness.of_cell(cell) * water[cell].fill *
                               std::max(thinnest_saturation / water[cell].saturation, 1.) :
                             1;
    for (int a = 0; a < dim; ++a)
      for (int b = 0; b < dim; ++b)
        tensor[a][b] *= factor / (a == 2 ? stretch : 1) / (b == 2 ? stretch : 1);
  }

  bool
  Diffusivity::lies_above_water(const int cell, const int face) const
  {
    const Mesh &mesh = flow.mesh;
    if (water.empty() || !mesh.model->is_layered || water[cell].saturation > full_saturation ||
        mesh.across(cell, face).is_boundary())
      return false;
    const Range &heights = mesh.model->heights_of(mesh.keys[cell].coarse);
    for (int k = 0; k < mesh.element.n_face_nodes; ++k)
      if (mesh.position_on_face(cell, face, k)[2] <
          heights.upper - threshold::inner_offset * (heights.upper - heights.lower))
        return false;
    return true;
  }
} // namespace leeward
