#include "leeward/flow/flow_sampler.h"

#include <algorithm>
#include <cmath>

#include "leeward/base/text.h"
#include "leeward/expression/formula_rewriting.h"
#include "leeward/expression/separation.h"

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
  } // namespace

  FlowSampler::FlowSampler(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
  {
    std::vector<Formula::Pointer> formulas;
    for (const Expression &expression : equation.flow_expressions())
      formulas.push_back(expression.formula);

    if (equation.flow_depends_on_time())
      {
        is_series =
          std::all_of(formulas.begin(), formulas.end(), [](const Formula::Pointer &formula) {
            return is_linear_in_frames(*formula);
          });
        if (const auto terms = separate(formulas); terms && terms->size() == 1)
          {
            time_factor = terms->front().in_time;
            formulas    = terms->front().in_space;
          }
      }
    source = VelocitySource::create(with_flow(equation, formulas), mesh);
  }

  FlowField
  FlowSampler::completed(FlowField field)
  {
    drop_round_off(mesh, field);
    join_at_faces(mesh, equation.is_wall, equation.sampling, field);
    measure_divergence(mesh, field);
    if (field.has_divergence && equation.is_incompressible)
      {
        if (!projection)
          projection.emplace(mesh, equation.flow_expressions()[0].origin);
        projection_change = std::max(projection_change, projection->apply(field));
        measure_divergence(mesh, field);
      }
    return field;
  }

  void
  FlowSampler::scale_pattern(const Instant &instant, FlowField &field)
  {
    double factor =
      (equation.sampling == Sampling::one_sided ? one_sided(time_factor) : time_factor)
        ->evaluate({}, 1, instant)[0];
    if (!std::isfinite(factor))
      factor = time_factor->evaluate({}, 1, instant)[0];
    if (!std::isfinite(factor))
      throw equation.flow_expressions()[0].error("is not finite at t = " + rounded(instant.time));
    if (factor == 0)
      {
        field = FlowField(mesh);
        return;
      }

    const int sign = factor > 0 ? 1 : -1;
    field.assign(std::abs(factor), patterns.get(sign, [&] {
      FlowField pattern = source->sample(0);
      for (std::vector<double> *fluxes : {&pattern.contravariant, &pattern.outward})
        for (double &flux : *fluxes)
          flux *= sign;
      return completed(std::move(pattern));
    }));
  }

  void
  FlowSampler::blend_frames(const double time, FlowField &field)
  {
    const DataFile &file  = *mesh.data->file;
    const auto      frame = [&](const int index) -> const FlowField      &{
      return patterns.get(index, [&] { return completed(source->sample(file.time_of(index))); });
    };
    const std::vector<DataFile::Share> shares = file.frames_at(time);
    field.assign(shares[0].weight, frame(shares[0].frame));
    if (shares.size() > 1)
      field.add(shares[1].weight, frame(shares[1].frame));
  }

  void
  FlowSampler::sample(const Instant &instant, FlowField &field)
  {
    if (time_factor)
      scale_pattern(instant, field);
    else if (is_series)
      blend_frames(instant.time, field);
    else
      field = completed(source->sample(instant));
  }

  void
  FlowSampler::sample_roughly(const Instant &instant, FlowField &field)
  {
    if (time_factor || is_series)
      sample(instant, field);
    else
      field = source->sample(instant);
  }
} // namespace leeward
