#include "case/problem_data.h"
#include "import/vtk/nodal_data.h"
#include "model/flow_model.h"

namespace leeward
{
  NodalFields
  Medium::fields_on(const Topology &topology, const Geometry &geometry) const
  {
    const auto of_file =
      data ? std::make_shared<NodalData>(data, frames_kept, topology, geometry) : nullptr;
    return [of_file, of_cells = model, of_host = host_values, by_number = cell_variables, &topology,
            &geometry](const int cell, const int field, const int fixed_axis, const double time,
                       double *values) {
      if (field >= Formula::first_host_field)
        of_host(topology, geometry, cell, field - Formula::first_host_field, fixed_axis, time,
                values);
      else if (field >= Formula::first_cell_field)
        std::fill_n(values, topology.element.n_nodes,
                    by_number[field - Formula::first_cell_field].value(
                      topology.source.number_of_coarse_cell(topology.keys[cell].coarse), time));
      else if (of_file)
        of_file->values_in(cell, field, time, values);
      else
        std::fill_n(values, topology.element.n_nodes,
                    of_cells->field(field, topology.keys[cell].coarse, time));
    };
  }

  std::vector<std::string>
  Medium::describe(const bool with_rates) const
  {
    std::vector<std::string> lines;
    for (const std::string &line :
         {model ? model->describe(with_rates) : "", data ? data->describe() : ""})
      if (!line.empty())
        lines.push_back(line);
    return lines;
  }

  const Series *
  Medium::series() const
  {
    return data ? &data->series : model ? model->series.get() : nullptr;
  }
} // namespace leeward
