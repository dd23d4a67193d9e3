#include "import/modflow/binary_stream.h"
#include "import/modflow/modflow_budget.h"

#include <leeward/base/range.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace leeward
{
  ModflowBudget::ModflowBudget(const ModflowGrid &grid,
                               std::string        given_path,
                               const std::string &origin_of_grid)
    : grid(grid)
    , path(std::move(given_path))
    , origin(origin_of_grid + ": " + path)
  {
    constexpr int name_length = 16;
    BinaryStream  file(path, origin);
    if (file.size == 0)
      throw bad_input(origin + ": it is empty; set SAVE_FLOWS in the model's name file, and SAVE "
                               "BUDGET in its output control");
    while (file.at < file.size)
      {
        const std::vector<std::int32_t> step_and_period = file.read<std::int32_t>(2);
        Record                          record = {file.text(name_length), "", {}, false, 0, 0};
        const std::vector<std::int32_t> sizes  = file.read<std::int32_t>(4);
        const double                    count  = -1. * sizes[0] * sizes[1] * sizes[2];
        const std::vector<double>       times =
          file.read<double>(3); // of the step, in the period, and in all
        const double time = times[2];
        record.is_list    = sizes[3] == 6;
        if (sizes[2] >= 0 || (sizes[3] != 1 && !record.is_list) ||
            record.text == "STORAGE-AQUEOUS" || record.text == "STORAGE-CELLBLK")
          throw bad_input(origin + (steps.empty() ?
                                      ": this is not the budget file of a flow model of MODFLOW 6" :
                                      ": the file is damaged"));
        const bool is_for_faces = record.is_for_faces();
        if (const double needed =
              is_for_faces ? static_cast<double>(grid.connected.size()) : grid.n_cells();
            count != needed)
          throw bad_input(
            origin + ": the file belongs to another model: " + in_quotes(record.text) + " is for " +
            rounded(count, 15) + (is_for_faces ? " connections" : " cells") +
            ", and the grid has " + rounded(needed, 15));

        double n_rows = count;
        if (record.is_list)
          {
            file.skip(3 * name_length);
            record.package = file.name(name_length);
            for (long i = file.read<std::int32_t>(1)[0]; i > 1; --i)
              record.auxiliary_names.push_back(file.name(name_length));
            n_rows = file.read<std::int32_t>(1)[0];
          }
        record.first_byte =
          file.skip(n_rows * sizeof(double) *
                    static_cast<double>(record.auxiliary_names.size() + (record.is_list ? 2 : 1)));
        record.count = static_cast<std::uint64_t>(n_rows);
        file.refuse_unless(time >= (steps.empty() ? 0 : steps.back().time) && time < infinity,
                           "its times do not increase");
        if (steps.empty() || time > steps.back().time || step_and_period[1] != steps.back().period)
          steps.push_back({time, time - times[1], step_and_period[1], step_and_period[0], {}});
        steps.back().records.push_back(std::move(record));
      }
  }

  ModflowBudget::Rows
  ModflowBudget::read(const Record &record) const
  {
    BinaryStream file(path, origin);
    file.skip(static_cast<double>(record.first_byte));
    Rows rows = {std::vector<int>(record.count), {}, {}, 1 + record.auxiliary_names.size()};
    std::iota(rows.items.begin(), rows.items.end(), 0);

    // A row of a list starts with two integers, which take the room of one double.
    const std::size_t         stride = rows.width + (record.is_list ? 1 : 0);
    const std::vector<double> numbers =
      file.read<double>(static_cast<double>(record.count * stride));
    for (std::size_t row = 0; row < record.count; ++row)
      {
        std::array<std::int32_t, 2> cell_and_feature = {1, 1};
        if (record.is_list)
          std::memcpy(cell_and_feature.data(), &numbers[row * stride], sizeof(cell_and_feature));
        const auto [cell, feature] = cell_and_feature;
        if (cell < 1 || cell > grid.n_cells())
          throw damaged_file(origin, in_quotes(record.text) + " has a cell that does not exist");
        if (record.is_list)
          {
            rows.items[row] = cell - 1;
            rows.features.push_back(feature);
          }

        const double *values = &numbers[(row + 1) * stride - rows.width];
        if (!record.is_for_faces() && grid.domain[rows.items[row]] <= 0)
          rows.values.resize(rows.values.size() + rows.width);
        else if (std::isfinite(values[0]))
          rows.values.insert(rows.values.end(), values, values + rows.width);
        else
          throw damaged_file(origin, in_quotes(record.text) + " has a flow that is not finite");
      }
    return rows;
  }

  const ModflowBudget::Record *
  ModflowBudget::Step::find(const std::string &text) const
  {
    const auto found = std::find_if(records.begin(), records.end(),
                                    [&](const Record &record) { return record.text == text; });
    return found != records.end() ? &*found : nullptr;
  }

  std::vector<double>
  ModflowBudget::face_flows(const Step &step) const
  {
    const Record *record = step.find("FLOW-JA-FACE");
    if (record == nullptr)
      throw bad_input(origin + ": the step that ends at " + rounded(step.time) +
                      " has no FLOW-JA-FACE; set SAVE_FLOWS in the model's name file");
    return read(*record).values;
  }

  std::vector<double>
  ModflowBudget::saturations(const Step &step) const
  {
    if (saturations_from_heads)
      return saturations_from_heads(step);
    std::vector<double> found(grid.n_cells(), 1);
    if (const Record *record = step.find("DATA-SAT");
        record != nullptr && !record->auxiliary_names.empty())
      {
        const Rows rows = read(*record);
        for (std::size_t row = 0; row < rows.items.size(); ++row)
          found[rows.items[row]] = rows.auxiliary(row, 0);
      }
    return found;
  }
} // namespace leeward
