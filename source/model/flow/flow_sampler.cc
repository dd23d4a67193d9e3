#include "base/text.h"
#include "expression/formula_rewriting.h"
#include "expression/separation.h"
#include "model/flow/flow_sampler.h"
#include "model/series.h"

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    ScalarEquation
    with_flow(ScalarEquation equation, const std::vector<Formula::Pointer> &formulas)
    {
      for (std::size_t i = 0; i < formulas.size(); ++i)
        (equation.stream_function ? *equation.stream_function : equation.velocity[i]).formula =
          formulas[i];
      return equation;
    }

    std::shared_ptr<const FlowField>
    with_largest_rate(const Mesh &mesh, FlowField field)
    {
      const auto shared    = std::make_shared<FlowField>(std::move(field));
      shared->largest_rate = largest_rate_of(mesh, {{1, shared}});
      return shared;
    }
  } // namespace

  FlowSampler::FlowSampler(const ScalarEquation &equation, const Mesh &mesh, WellRates &wells)
    : equation(equation)
    , mesh(mesh)
    , wells(wells)
  {
    if (equation.fluxes_change())
      {
        std::vector<Formula::Pointer> formulas;
        for (const Expression &expression : equation.flow_expressions())
          formulas.push_back(expression.formula);
        const auto any_formula = [&](const auto &holds) {
          return std::any_of(formulas.begin(), formulas.end(),
                             [&](const Formula::Pointer &formula) { return holds(*formula); });
        };
        const bool is_from_host = any_formula(
          [](const Formula &formula) { return (formula.variables & Formula::host_bit) != 0; });
        const bool rates_change =
          std::any_of(equation.wells.begin(), equation.wells.end(),
                      [](const Well &well) { return well.rate.depends_on_time(); });
        series = equation.face_rates                        ? equation.face_rates.get() :
                 is_from_host || !any_formula(reads_series) ? nullptr :
                                                              mesh.series;
        if (is_from_host || rates_change)
          mode = Mode::compared;
        else if (equation.face_rates || !any_formula(std::not_fn(is_linear_in_frames)))
          mode = Mode::series;

        // A factor would scale the divergence of wells too.
        if (const std::optional<SeparatedTerm> term =
              equation.has_fluid_sources() || equation.face_rates || equation.porosity_changes ?
                std::nullopt :
                separate(formulas))
          {
            mode        = Mode::product;
            time_factor = term->in_time;
            source      = VelocitySource::create(with_flow(equation, term->in_space), mesh);
          }
      }
    if (!source)
      source = VelocitySource::create(equation, mesh);
  }

  FlowField
  FlowSampler::given_at(const Instant &instant)
  {
    FlowField field = source->sample(instant);
    field.sources   = wells.sample(instant);
    return field;
  }

  FlowSampler::Pattern
  FlowSampler::completed(FlowField field, const double time)
  {
    wall_leak = std::max(wall_leak, source->wall_leak);
    drop_round_off(mesh, field);
    join_at_faces(mesh, equation.is_wall, equation.sampling, field);
    measure_divergence(mesh, field);

    // The sides of a hanging face integrate a flow differently. That must not cost a flow its
    // bounds.
    bool is_incompressible = equation.is_incompressible;
    if (mesh.hanging.exist)
      {
        const bool has_jump = join_at_hanging_faces(mesh, equation.sampling, field);
        is_incompressible   = is_incompressible || !(field.has_divergence || has_jump);
        measure_divergence(mesh, field);
      }
    if (field.has_divergence && is_incompressible)
      {
        if (!projection)
          projection.emplace(mesh, equation);
        const bool   is_starting = borrow_outflow(time, field);
        const double change      = projection->apply(field);
        projection_change        = std::max(projection_change, is_starting ? 0 : change);
        outflow_factor           = projection->largest_outflow_factor;
        if (!equation.flow_depends_on_time())
          projection.reset();
        measure_divergence(mesh, field);
      }
    return with_largest_rate(mesh, std::move(field));
  }

  bool
  FlowSampler::borrow_outflow(const double time, FlowField &field)
  {
    if (series == nullptr || equation.has_fluid_sources() || equation.porosity_changes)
      return false;
    const std::optional<int> next = series->frame_after(time);
    if (!next || !projection->lacks_outflow(field))
      return false;
    FlowField later = source->sample(series->time_of(*next));
    drop_round_off(mesh, later);
    join_at_faces(mesh, equation.is_wall, equation.sampling, later);
    if (projection->lacks_outflow(later))
      return false;
    projection->copy_missing_outflow(later, field);
    return true;
  }

  FlowSampler::Pattern
  FlowSampler::completed_if_new(FlowField field, const double time)
  {
    if (mesh.communicator.any(!latest_pattern || field.contravariant != latest_sample ||
                              field.sources != latest_sources))
      {
        latest_pattern.reset();
        latest_sample  = field.contravariant;
        latest_sources = field.sources;
        latest_pattern = completed(std::move(field), time);
      }
    return latest_pattern;
  }

  FlowSum
  FlowSampler::product_at(const Instant &instant)
  {
    const auto value_of = [&](const Formula::Pointer &g) { return g->evaluate({}, 1, instant)[0]; };
    double     factor =
      value_of(equation.sampling == Sampling::one_sided ? one_sided(time_factor) : time_factor);
    if (!std::isfinite(factor))
      factor = value_of(time_factor);
    if (!std::isfinite(factor))
      throw equation.flow_expressions()[0].error("is not finite at t = " + rounded(instant.time));
    if (factor == 0)
      return {};

    const int  sign           = factor > 0 ? 1 : -1;
    const auto signed_pattern = [&] {
      FlowField field = source->sample(0);
      for (std::vector<double> *fluxes : {&field.contravariant, &field.outward})
        for (double &flux : *fluxes)
          flux *= sign;
      return completed(std::move(field));
    };
    return {{std::abs(factor), patterns.get(sign, signed_pattern)}};
  }

  FlowSum
  FlowSampler::sample(const Instant &instant)
  {
    if (mode == Mode::general)
      return {{1, completed(given_at(instant), instant.time)}};
    if (mode == Mode::compared)
      return {{1, completed_if_new(given_at(instant), instant.time)}};
    if (mode == Mode::product)
      return product_at(instant);

    FlowSum sum;
    for (const Series::Share &share :
         series->frames_at(series->is_stepwise ? instant.inner : instant.time))
      sum.push_back({share.weight, patterns.get(share.frame, [&] {
                       const double time = series->time_of(share.frame);
                       return completed(given_at(time), time);
                     })});
    return sum;
  }

  FlowSum
  FlowSampler::sample(const Instant                 &instant,
                      const std::vector<NodeSource> &released,
                      const double                   round_off)
  {
    FlowField field = given_at(instant);
    field.sources.insert(field.sources.end(), released.begin(), released.end());
    for (std::size_t i = 0; i < field.round_off.size(); ++i)
      field.round_off[i] += round_off * mesh.pores.volume(static_cast<int>(i / mesh.element.dim));
    return {{1, completed(std::move(field), instant.time)}};
  }

  FlowSum
  FlowSampler::rough_sample(const Instant &instant)
  {
    // A step is chosen well enough without the projection, unless that makes the flow. Without the
    // water from the pores, there can be none.
    if ((equation.porosity_changes && !equation.follows_water) ||
        ((mode == Mode::general || mode == Mode::compared) && !equation.has_fluid_sources()))
      return {{1, with_largest_rate(mesh, given_at(instant))}};
    return sample(instant);
  }
} // namespace leeward
