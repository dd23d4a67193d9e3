#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/data/data_file.h>

#include <filesystem>
#include <set>

namespace leeward
{
  namespace
  {
    const std::string on_cells = " on cells";

    bool
    is_called(const Dataset::Array &array, const std::string &name)
    {
      return name == array.name || (array.is_on_cells && name == array.name + on_cells);
    }

    std::string
    list_of(const std::vector<Dataset::Array> &arrays)
    {
      std::vector<std::string> groups;
      for (const bool is_on_cells : {false, true})
        {
          std::vector<std::string> names;
          for (const Dataset::Array &array : arrays)
            if (array.is_on_cells == is_on_cells)
              names.push_back(in_quotes(array.name));
          if (!names.empty())
            groups.push_back(join(names, ", ") + (is_on_cells ? on_cells : " on points"));
        }
      return groups.empty() ? "no arrays" : join(groups, ", and ");
    }

    /// Only the values that some cell uses count.
    void
    check_values(const Dataset        &data,
                 const Dataset::Array &array,
                 const int             dim,
                 const std::string    &origin)
    {
      for (const Dataset::Cell &cell : data.cells)
        for (int i = 0; i < (array.is_on_cells ? 1 : data.kinds[cell.kind].n_points); ++i)
          {
            const std::size_t point = data.points_of(cell)[i];
            const double     *first =
              &array.values[(array.is_on_cells ? cell.number : point) * array.n_components];
            for (const double *value = first; value < first + array.n_components; ++value)
              if (!std::isfinite(*value))
                throw bad_input(origin + ": the array " + in_quotes(array.name) +
                                " is not finite: it is " +
                                (std::isnan(*value) ? "NaN" : "infinite") +
                                (array.is_on_cells ? " in the cell at " : " at ") +
                                describe(data.points[point], dim));
          }
    }
  } // namespace

  bool
  is_vtk_file(const std::string &path)
  {
    static const std::set<std::string> extensions = {".vtu", ".pvtu", ".vtk", ".pvd", ".vtp",
                                                     ".vti", ".vts",  ".vtr", ".vtm"};
    return extensions.count(normalized(std::filesystem::path(path).extension())) > 0;
  }

  ElementMesh
  read_vtk_mesh(const std::string &path, const int dim, const std::string &origin, Log &log)
  {
    Dataset data = read_frame(
      list_frames(path, origin)[0], [](const std::string &) { return false; }, origin);
    fit_to_dimension(data, dim, origin, log);
    return as_element_mesh(data, dim, origin);
  }

  DataFile::DataFile(const std::string       &path,
                     std::vector<std::string> arrays,
                     const int                dim,
                     std::string              given_origin,
                     Log                     &log)
    : origin(std::move(given_origin))
    , wanted(std::move(arrays))
    , dim(dim)
    , frames(list_frames(path, origin))
  {
    first = std::make_shared<Dataset>(read(0, log));
  }

  Dataset
  DataFile::read(const int index, Log &log) const
  {
    const std::string place =
      origin + (is_series() ? ": the frame of t = " + rounded(time_of(index)) : "");
    Dataset data = read_frame(
      frames[index],
      [&](const std::string &name) {
        return std::any_of(wanted.begin(), wanted.end(), [&](const std::string &choice) {
          return choice == name || choice == name + on_cells;
        });
      },
      origin);
    fit_to_dimension(data, dim, origin, log);
    if (wanted.empty())
      throw bad_input(place + ": Data/Fields must say which arrays to use; the file has " +
                      list_of(data.arrays));

    std::vector<Dataset::Array> chosen;
    for (const std::string &name : wanted)
      {
        const auto array =
          std::find_if(data.arrays.begin(), data.arrays.end(),
                       [&](const Dataset::Array &candidate) { return is_called(candidate, name); });
        if (array == data.arrays.end())
          throw bad_input(place + ": there is no array " + in_quotes(name) +
                          " for Data/Fields; the file has " + list_of(data.arrays));
        if (first && array->n_components != n_components(static_cast<int>(chosen.size())))
          throw bad_input(place + ": the array " + in_quotes(name) +
                          " has another number of components than in the first frame");
        check_values(data, *array, dim, place);
        chosen.push_back(*array);
      }
    data.arrays = std::move(chosen);
    return data;
  }

  std::shared_ptr<const Dataset>
  DataFile::frame(const int index) const
  {
    Log said_of_the_first;
    return index == 0 ? first : std::make_shared<Dataset>(read(index, said_of_the_first));
  }

  std::vector<DataFile::Share>
  DataFile::frames_at(const double time) const
  {
    if (!is_series())
      return {{0, 1}};
    const Range span = {frames.front().time, frames.back().time};
    if (!span.holds({time, time}, threshold::end_of_series))
      throw bad_input(origin + ": the run needs data at t = " + rounded(time, 9) +
                      ", beyond the series, whose times go from " + rounded(span.lower, 9) +
                      " to " + rounded(span.upper, 9));

    const int next = static_cast<int>(
      std::partition_point(frames.begin() + 1, frames.end() - 1,
                           [&](const DataFrame &frame) { return frame.time < time; }) -
      frames.begin());
    const double weight = (time - time_of(next - 1)) / (time_of(next) - time_of(next - 1));
    if (weight < threshold::same_number || weight > 1 - threshold::same_number)
      return {{weight < 0.5 ? next - 1 : next, 1}};
    return {{next - 1, 1 - weight}, {next, weight}};
  }

  std::string
  DataFile::describe() const
  {
    return list_of(first->arrays) + (is_series() ? ", in " + counted(frames.size(), "frame") +
                                                     " from t = " + rounded(frames.front().time) +
                                                     " to " + rounded(frames.back().time) :
                                                   "");
  }
} // namespace leeward
