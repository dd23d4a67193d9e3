#include "expression/enclosure.h"
#include "mesh/boundary_faces.h"
#include "run/adapt/small_data.h"

namespace leeward
{
  namespace
  {
    /// A pulse is noticed if it lasts one over this many of the times in question.
    constexpr int n_tried_times = 256;

    bool
    has_coordinates(const Expression &datum)
    {
      return (datum.formula->variables & Formula::space_bits) != 0 && !datum.names_unknowns();
    }

    /// The first and the last time at which a datum varies in space, and the one at which it may
    /// vary most. Fields are known only at the start, without reading ahead in their series.
    std::set<double>
    telling_times(const Expression &datum, const Mesh &mesh, const Range &times)
    {
      if (!datum.depends_on_time() || datum.uses_data())
        return {times.lower};
      Range                     active;
      std::pair<double, double> widest = {0, times.lower};
      for (int i = 0; i < n_tried_times; ++i)
        {
          const double time = times.lower + (times.upper - times.lower) * (i + 0.5) / n_tried_times;
          const Range  values = enclose(*datum.formula, [&](const int variable) {
            if (variable >= Formula::time_variable)
              return variable == Formula::time_variable ? Range{time, time} : unbounded;
            const Range &along = mesh.geometry.extent.along[variable];
            return Range{mesh.source.origin[variable] + along.lower,
                         mesh.source.origin[variable] + along.upper};
          });
          if (values.upper > values.lower)
            active.include(time);
          if (values.upper - values.lower > widest.first)
            widest = {values.upper - values.lower, time};
        }
      return widest.first > 0 ? std::set{active.lower, widest.second, active.upper} :
                                std::set<double>();
    }

    void
    add_surveys(const Expression         &datum,
                const Mesh               &mesh,
                const SurveyedCells      &where,
                const std::vector<int>   &cells,
                const Range              &times,
                const double              negligible,
                std::vector<DatumSurvey> &surveys)
    {
      const std::size_t first = surveys.size();
      double            scale = 0;
      for (const double time : telling_times(datum, mesh, times))
        {
          surveys.push_back(
            {datum, cells, survey(datum, where, time, negligible, mesh.communicator), 0});
          scale = std::max(scale, surveys.back().survey.scale());
        }
      for (std::size_t i = first; i < surveys.size(); ++i)
        surveys[i].scale = scale;
    }

    /// The faces whose value enters the solution, or may do so when the flow has changed.
    BoundaryFaces
    faces_with_values(const ScalarEquation &equation, const Flow &flow)
    {
      const bool diffuses = equation.diffuses();
      return {flow.mesh, [&](const int cell, const int face, const int part) {
                const BoundaryCondition &condition = equation.boundary[part];
                bool is_used = (flow.depends_on_time() && !equation.is_wall[part]) ||
                               (diffuses && condition.kind != BoundaryCondition::Kind::inflow) ||
                               condition.kind == BoundaryCondition::Kind::given_flux;
                for (int k = 0; k < flow.mesh.element.n_face_nodes; ++k)
                  is_used = is_used || flow.outward(0, cell, face, k) < 0;
                return is_used && !flow.mesh.thickness.lies_on_axis(cell, face);
              }};
    }

    void
    survey_boundary(const ScalarEquation     &equation,
                    const Flow               &flow,
                    const Range              &times,
                    const double              negligible,
                    std::vector<DatumSurvey> &surveys)
    {
      // The parts that one entry covers are surveyed together.
      const Mesh                                                            &mesh = flow.mesh;
      std::map<std::string, std::pair<const Expression *, std::vector<int>>> parts_of_entry;
      for (int part = 0; part < mesh.n_parts() && mesh.element.dim > 1; ++part)
        for (const auto member : {&BoundaryCondition::value, &BoundaryCondition::flux,
                                  &BoundaryCondition::transfer, &BoundaryCondition::ambient})
          if (const Expression &datum = equation.boundary[part].*member; has_coordinates(datum))
            parts_of_entry.try_emplace(datum.origin, &datum, std::vector<int>())
              .first->second.second.push_back(part);
      if (parts_of_entry.empty())
        return;

      const BoundaryFaces list = faces_with_values(equation, flow);
      for (const auto &[origin, entry] : parts_of_entry)
        {
          const auto &[datum, parts] = entry;
          std::vector<CellFace> faces;
          for (const int part : parts)
            std::copy_n(list.faces.begin() + list.first_on(part), list.count_on(part),
                        std::back_inserter(faces));
          SurveyedCells    where = {mesh.nodes(faces.data(), faces.size()),
                                    Element(mesh.element.dim - 1, mesh.element.degree),
                                    mesh.source.mapping_degree > 1,
                                    {},
                                    mesh.thickness.is_turned};
          std::vector<int> cells;
          for (const auto &[cell, face] : faces)
            {
              cells.push_back(cell);
              double thickness = 0;
              for (int k = 0; k < mesh.element.n_face_nodes; ++k)
                thickness +=
                  mesh.element.face_weights[k] *
                  mesh.thickness.area_factor(cell, face / 2, mesh.element.face_node(face, k));
              where.sizes.push_back((mesh.thickness.is_unit ? 1 : thickness) * mesh.volume(cell) /
                                    mesh.geometry.relative_width(cell, face / 2));
            }
          const BoundaryCondition &first = equation.boundary[parts[0]];
          add_surveys(*datum, mesh, where, cells, times,
                      datum == &first.value || datum == &first.ambient ? negligible : 0, surveys);
        }
    }
  } // namespace

  std::vector<DatumSurvey>
  survey_in_cells(const Expression &datum, const Mesh &mesh, const Range &times)
  {
    std::vector<DatumSurvey> surveys;
    if (!has_coordinates(datum))
      return surveys;
    SurveyedCells where = {
      mesh.nodes(), mesh.element, mesh.source.mapping_degree > 1, {}, mesh.thickness.is_turned};
    std::vector<int> cells;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        cells.push_back(cell);
        where.sizes.push_back(mesh.pores.volume(cell));
      }
    add_surveys(datum, mesh, where, cells, times, 0, surveys);
    return surveys;
  }

  std::vector<DatumSurvey>
  survey_supplies(const ScalarEquation &equation,
                  const Flow           &flow,
                  const Range          &times,
                  const double          negligible)
  {
    std::vector<DatumSurvey> surveys = survey_in_cells(equation.source, flow.mesh, times);
    for (const Well &well : equation.wells)
      if (well.is_fluid_source())
        for (DatumSurvey &found : survey_in_cells(well.rate, flow.mesh, times))
          surveys.push_back(std::move(found));
    survey_boundary(equation, flow, times, negligible, surveys);
    return surveys;
  }
} // namespace leeward
