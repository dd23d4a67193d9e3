#include "base/text.h"
#include "output/tables.h"

#include <charconv>
#include <iomanip>
#include <sstream>

namespace leeward
{
  namespace
  {
    constexpr std::array<double ErrorNorms::*, 3> norms = {&ErrorNorms::l1, &ErrorNorms::l2,
                                                           &ErrorNorms::linf};

    void
    add_column(const double value, std::string &row)
    {
      std::array<char, 32> text = {','};
      row.append(text.data(), std::to_chars(text.data() + 1, text.data() + text.size(), value,
                                            std::chars_format::general, 17)
                                .ptr);
    }

    void
    append_nodes(File &file, const Mesh &mesh, const NodalValues &values)
    {
      std::string rows;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            {
              rows += std::to_string(mesh.global_index(cell));
              for (int axis = 0; axis < mesh.element.dim; ++axis)
                add_column(mesh.coordinate(cell, axis, node), rows);
              for (const std::vector<double> &component : values)
                add_column(component[std::size_t(cell) * mesh.element.n_nodes + node], rows);
              rows += '\n';
            }
          if (rows.size() > 100000 || cell + 1 == mesh.n_cells())
            {
              file.write(rows);
              rows.clear();
            }
        }
    }
  } // namespace

  std::string
  csv_text(const std::string &name)
  {
    std::string text = (name.find_first_of("=+-@\t\r") == 0 ? "'" : "") + name;
    if (text.find_first_of(",\"\r\n") == std::string::npos)
      return text;
    std::ostringstream quoted;
    quoted << std::quoted(text, '"', '"');
    return quoted.str();
  }

  void
  write_solution_csv(OutputDirectory   &directory,
                     const ProblemData &problem,
                     const Mesh        &mesh,
                     const NodalValues &values)
  {
    std::string header = std::string("cell,x,y,z").substr(0, 4 + 2 * mesh.element.dim);
    for (int i = 0; i < problem.n_components(); ++i)
      header += "," + csv_text(problem.component_name(i));

    directory.write_through_draft("solution.csv", [&](const std::filesystem::path &draft) {
      mesh.communicator.in_turns([&] {
        File file(draft, File::Access::append);
        file.write(mesh.communicator.is_root() ? header + "\n" : "");
        append_nodes(file, mesh, values);
        file.close();
      });
    });
  }

  void
  write_convergence_csv(OutputDirectory             &directory,
                        const std::vector<StudyRow> &rows,
                        const bool                   has_errors)
  {
    std::string text = "degree,cells,cells_x,dofs";
    for (const std::string norm : {"l1", "l2", "linf"})
      text += join({",", norm, has_errors ? "_error," : "_difference,", norm, "_order"}, "");
    text += has_errors ? "\n" : ",outflow_difference,probe_difference\n";
    for (const StudyRow &row : rows)
      {
        text +=
          join({std::to_string(row.degree), std::to_string(row.cells),
                row.cells_on_x > 0 ? std::to_string(row.cells_on_x) : "", std::to_string(row.dofs)},
               ",");
        for (const auto norm : norms)
          text +=
            "," + exactly(row.errors.*norm) + "," +
            (row.orders && std::isfinite((*row.orders).*norm) ? exactly((*row.orders).*norm) : "");
        for (const std::optional<double> &difference :
             {row.outflow_difference, row.probe_difference})
          text += has_errors ? "" : "," + (difference ? exactly(*difference) : "");
        text += '\n';
      }
    directory.write("convergence.csv", text);
  }

  std::string
  convergence_table(const std::vector<StudyRow> &rows, const bool has_errors)
  {
    std::ostringstream table;
    table
      << (has_errors ?
            "degree     cells      DoFs    L1 error  order    L2 error  order  Linf error  order" :
            "Differences from the finest run:\n"
            "degree     cells      DoFs          L1  order          L2  order        Linf  order   "
            "  outflow      probes");
    for (const StudyRow &row : rows)
      {
        table << '\n'
              << std::setw(6) << row.degree << std::setw(10) << row.cells << std::setw(10)
              << row.dofs;
        for (const auto norm : norms)
          {
            table << std::scientific << std::setprecision(3) << std::setw(12) << row.errors.*norm
                  << std::fixed << std::setprecision(2) << std::setw(7);
            if (row.orders && std::isfinite((*row.orders).*norm))
              table << (*row.orders).*norm;
            else
              table << '-';
          }
        for (const std::optional<double> &difference :
             {row.outflow_difference, row.probe_difference})
          if (difference)
            table << std::scientific << std::setprecision(3) << std::setw(12) << *difference;
          else if (!has_errors)
            table << std::setw(12) << '-';
      }
    return table.str();
  }

  void
  start_table_by_time(OutputDirectory            &directory,
                      const std::string          &name,
                      const std::string          &header,
                      const std::optional<double> last_kept_time)
  {
    std::string        text = header + '\n';
    std::istringstream earlier(
      last_kept_time && directory.communicator.is_root() ? directory.earlier_table(name) : "");
    std::string row;
    std::getline(earlier, row);
    while (std::getline(earlier, row) && !earlier.eof() &&
           to_number(row.substr(0, row.find(','))) <= last_kept_time) // a kill may cut the last row
      text.append(row) += '\n';
    directory.write(name, text);
  }
} // namespace leeward
