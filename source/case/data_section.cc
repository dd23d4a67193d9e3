#include "base/file_contents.h"
#include "base/text.h"
#include "case/sections.h"
#include "expression/calculus.h"
#include "expression/formula_rewriting.h"
#include "expression/separation.h"
#include "expression/spelling.h"
#include "expression/time_table.h"
#include "import/csv_reader.h"
#include "import/import.h"
#include "import/vtk/data_file.h"
#include "model/flow_model.h"

#include <algorithm>

namespace leeward
{
  namespace
  {
    const std::string time_entry   = "Data/Time";
    const std::string offset_entry = "Data/Time offset";
    const std::string after_entry  = "Data/After the series";

    std::shared_ptr<const DataFile>
    read_data(EntryValues &values, const Mode mode)
    {
      const Parameters    &parameters = values.parameters;
      const SeriesSettings settings   = read_series_settings(values, mode == Mode::steady);
      if (values.is_empty(data_file_entry) && values.is_empty(fields_entry))
        {
          values.warn_of_unused({time_entry, offset_entry, after_entry},
                                "there is no " + fields_entry);
          return nullptr;
        }
      const std::string entry =
        values.is_empty(data_file_entry) ? mesh_file_entry : data_file_entry;
      const std::string path = parameters.file(entry);
      if (entry != data_file_entry && !is_vtk_file(path))
        throw parameters.error(fields_entry, "needs " + data_file_entry);

      const std::vector<ChosenArray> chosen = read_chosen_arrays(parameters);
      std::vector<std::string>       arrays(chosen.size());
      std::transform(chosen.begin(), chosen.end(), arrays.begin(),
                     std::mem_fn(&ChosenArray::array));

      const std::string origin = parameters.origin(entry) + ": " + path;
      const Series      series(list_frames(path, origin, values.log), settings, origin);
      auto              file = std::make_shared<const DataFile>(
        settings.is_backward ? series.reversed() : series, arrays, values.dim, origin, values.log);
      if (!file->series.changes())
        values.warn_of_unused({offset_entry, after_entry}, file->series.frames.size() == 1 ?
                                                             "the data have one frame" :
                                                             time_entry + " freezes the data");
      for (int i = 0; i < static_cast<int>(chosen.size()); ++i)
        values.define_array(fields_entry, chosen[i].variable, file->n_components(i),
                            file->series.changes());
      return file;
    }

    /// For the porosity or the density.
    void
    check_factor_of_mass(const Expression &factor, const Mode mode)
    {
      if (factor.depends_on_time() && mode != Mode::transient)
        throw factor.error("may depend on t only in transient mode");
      if (factor.is_constant() && factor.value() <= 0)
        throw factor.error("must be positive, but is " + rounded(factor.value()));
    }

    Expression
    checked_porosity(const EntryValues &values, const Expression &given, const Mode mode)
    {
      Expression porosity = given.with_formula(with_data_at_start(given.formula));
      check_factor_of_mass(porosity, mode);
      if (reads_series(*given.formula))
        values.log.warn(porosity.origin + ": keeps the values that the series has at t = 0");
      return porosity;
    }

    std::optional<Expression>
    read_density(const EntryValues &values, const Mode mode)
    {
      if (values.is_empty(density_entry))
        return std::nullopt;
      Expression density = values.expressions(density_entry, 1, "equation")[0];
      if (mode != Mode::transient)
        density.formula = with_data_at_start(density.formula);
      check_factor_of_mass(density, mode);
      return values.integrated(density, Spreading::even);
    }

    void
    set_porosities(const EntryValues              &values,
                   const std::vector<Expression>  &given,
                   const std::vector<SpeciesLaws> &laws,
                   ProblemData                    &problem)
    {

      std::vector<Expression> distinct;
      std::vector<int>        indices;
      for (std::size_t k = 0; k < laws.size(); ++k)
        {
          const Formula::Pointer factor =
            quotient_of(laws[k].storage_factor, Formula::constant(laws[k].flux_factor));
          Expression porosity = given[k].with_formula(product_of(factor, given[k].formula));
          if (factor->variables != 0)
            porosity.origin +=
              ", times the factor of u in " + values.parameters.origin("Equation/Storage");
          porosity = values.integrated(porosity, Spreading::even);
          const auto known =
            std::find_if(distinct.begin(), distinct.end(), [&](const Expression &one) {
              return are_equal(one.formula, porosity.formula);
            });
          indices.push_back(static_cast<int>(known - distinct.begin()));
          if (known == distinct.end())
            distinct.push_back(porosity);
        }
      problem.medium.porosity           = distinct[0];
      problem.medium.further_porosities = {distinct.begin() + 1, distinct.end()};
      if (distinct.size() > 1)
        problem.medium.porosity_of_species = indices;
    }

    void
    read_axisymmetry(const EntryValues &values, ProblemData &problem)
    {
      const std::string path = "Mesh/Axisymmetric";
      if (!values.flag(path))
        return;
      if (values.dim != 2)
        throw values.parameters.error(
          path, "needs Dimension = 2, with x along the axis and y as the radius");
      if (problem.grid.periodic[1])
        throw values.parameters.error(path, "y is the radius, and cannot be periodic");
      problem.medium.axisymmetry = values.parameters.origin(path);
    }

    bool
    reads_data_in_each_step(const ScalarEquation &equation)
    {
      std::vector<Expression> all = equation.volume_expressions();
      for (const BoundaryCondition &condition : equation.boundary)
        for (const Expression &datum : condition.expressions())
          all.push_back(datum);
      return std::any_of(all.begin(), all.end(), [](const Expression &expression) {
        return reads_series(*expression.formula);
      });
    }
  } // namespace

  SeriesSettings
  read_series_settings(const EntryValues &values, const bool is_frozen_by_default)
  {
    const std::string time   = normalized(values.parameters.get(time_entry));
    const std::string offset = normalized(values.parameters.get(offset_entry));
    const auto        number = [&](const std::string &path, const std::string &words) {
      try
        {
          return values.number(path);
        }
      catch (const Error &)
        {
          throw values.parameters.error(path, in_quotes(values.parameters.get(path)) +
                                                       " is not a number, nor " + words);
        }
    };

    SeriesSettings settings;
    if (time == "latest" || (time == "auto" && is_frozen_by_default))
      settings.frozen_time = infinity;
    else if (time != "auto" && time != "series")
      settings.frozen_time = number(time_entry, "one of auto, series, latest");
    settings.is_backward = values.flag(backward_entry);
    settings.offset =
      offset == "first" || (settings.is_backward && !values.parameters.is_given(offset_entry)) ?
        std::nullopt :
        std::optional(number(offset_entry, "'first'"));
    settings.after = values.choice<SeriesSettings::After>(after_entry);
    return settings;
  }

  std::vector<ChosenArray>
  read_chosen_arrays(const Parameters &parameters)
  {
    std::vector<ChosenArray> chosen;
    for (const std::string &item : split(parameters.get(fields_entry), ';'))
      {
        const std::size_t equals = item.find('=');
        const std::string variable =
          trim(item.substr(0, std::min({equals, item.rfind(on_cells), item.rfind(on_points)})));
        std::string array = trim(item.substr(equals + 1));
        if (array.size() > 2 && array.front() == '"' && array.back() == '"')
          array = array.substr(1, array.size() - 2);
        if (variable.empty() || as_identifier(variable) != variable)
          throw parameters.error(fields_entry,
                                 in_quotes(variable) +
                                   " cannot be the name of a variable; separate arrays "
                                   "by ';', and rename one as in 'U = velocity (m/s)'");
        chosen.push_back({variable, array});
      }
    return chosen;
  }

  void
  read_tables(EntryValues &values)
  {
    constexpr std::size_t most_mebibytes = 256;
    const std::string     path           = "Data/Tables";
    const std::string     between_entry  = "Data/Between rows";
    const bool            is_linear      = values.choice<int>(between_entry) == 1;
    if (values.is_empty(path))
      values.warn_of_unused({between_entry}, "there is no " + path);
    for (const std::string &file : values.parameters.files(path))
      {
        const std::string origin = values.parameters.origin(path) + ": " + file;
        for (auto &[name, times, numbers] :
             read_csv(file_contents(file, origin, "a CSV file", most_mebibytes), origin))
          {
            if (times[0] > 0)
              throw bad_input(origin + ": the column " + in_quotes(name) + " starts at t = " +
                              rounded(times[0]) + ", and the run at 0; add its value at t = 0");
            values.define_table(
              origin, name,
              std::make_shared<TimeTable>(std::move(times), std::move(numbers), is_linear));
          }
      }
  }

  std::vector<SpeciesLaws>
  read_medium(EntryValues &values, FlowModel *model, ProblemData &problem)
  {
    if (model == nullptr || is_vtk_file(values.parameters.file(data_file_entry)))
      problem.medium.data = read_data(values, problem.time.mode);
    else
      {
        for (const auto &[variable, array] : read_chosen_arrays(values.parameters))
          values.define_array(fields_entry, variable, model->add_array(array),
                              model->series->changes());
        model->add_arrays_of_packages();
        if (!model->series->changes())
          values.warn_of_unused({offset_entry, after_entry},
                                model->series->frames.size() == 1 ?
                                  "the data have one frame" :
                                  "the data are frozen; set " + time_entry + " = series");
      }
    if (values.flag(backward_entry) && !values.has_host)
      values.run_backward(problem.medium.series(), problem.time);
    problem.medium.follows_water = model != nullptr &&
                                   problem.time.end > model->water_stands_until &&
                                   problem.time.mode == Mode::transient && !gives_flow(values);
    std::vector<Expression> porosities =
      values.expressions("Equation/Porosity", std::max<int>(1, problem.species.size()), "species");
    const std::optional<Expression> &density = problem.medium.density =
      read_density(values, problem.time.mode);
    bool pores_change = problem.medium.follows_water || (density && density->depends_on_time());
    for (Expression &porosity : porosities)
      {
        porosity     = checked_porosity(values, porosity, problem.time.mode);
        pores_change = pores_change || porosity.depends_on_time();
      }
    std::vector<SpeciesLaws> laws = read_laws(values, problem.species, pores_change);
    set_porosities(values, porosities, laws, problem);
    read_axisymmetry(values, problem);

    // Two around each time node, and the first for the porosity.
    problem.medium.frames_kept = 2 * (problem.time_degree + 1) + 1;
    return laws;
  }

  void
  check_length_of_series(const ProblemData &problem)
  {
    // A file with face rates shows its faults now, and not in the first step.
    const std::shared_ptr<const Series> &face_rates = problem.equations[0].face_rates;
    if (face_rates)
      problem.medium.model->outflows(face_rates->frames_at(0)[0].frame, 0);
    if (problem.time.mode != Mode::transient || problem.time.maximum_steps)
      return;
    if (face_rates)
      face_rates->frames_at(problem.time.end);
    if (problem.medium.series() != nullptr &&
        std::any_of(problem.equations.begin(), problem.equations.end(), reads_data_in_each_step))
      problem.medium.series()->frames_at(problem.time.end);
  }
} // namespace leeward
