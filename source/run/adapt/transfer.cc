#include "element/children.h"
#include "limit/keep_within.h"
#include "limit/smooth_margin.h"
#include "mesh/cell_directory.h"
#include "run/adapt/transfer.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Cells with `width` numbers each, on their way to other ranks.
    class CellMessages
    {
    public:
      CellMessages(const Communicator &communicator, const std::size_t width)
        : communicator(communicator)
        , width(width)
        , outgoing_keys(communicator.size)
        , outgoing(communicator.size)
      {
      }

      /// Returns the room for its numbers.
      double *
      add(const int rank, const CellKey &key)
      {
        outgoing_keys[rank].push_back(key);
        outgoing[rank].resize(outgoing[rank].size() + width);
        return &outgoing[rank][outgoing[rank].size() - width];
      }

      struct Message
      {
        CellKey       key;
        const double *numbers;
      };

      /// The messages for this rank, sorted by key. Collective.
      std::vector<Message>
      deliver()
      {
        arrived = communicator.deliver(std::move(outgoing));
        std::vector<Message> messages;
        for (const CellKey &key : communicator.deliver(std::move(outgoing_keys)))
          messages.push_back({key, &arrived[messages.size() * width]});
        const auto by_key = [](const Message &a, const Message &b) { return a.key < b.key; };
        if (!std::is_sorted(messages.begin(), messages.end(), by_key))
          std::sort(messages.begin(), messages.end(), by_key);
        return messages;
      }

    private:
      const Communicator               &communicator;
      std::size_t                       width;
      std::vector<std::vector<CellKey>> outgoing_keys;
      std::vector<std::vector<double>>  outgoing;
      std::vector<double>               arrived;
    };

    using Cursor = std::vector<CellMessages::Message>::const_iterator;

    /// An old message has the volume, and for each species the mean and the values. A new one has
    /// the masses of its nodes.
    class DescendantTransfer
    {
    public:
      /// `spans` is empty, or has StepData::span for the local bounds of each species.
      DescendantTransfer(const Element &element, std::vector<double> spans)
        : element(element)
        , spans(std::move(spans))
        , n_nodes(element.n_nodes)
        , children(element.dim, element.degree)
      {
      }

      /// One of the two ranges is a single cell.
      void
      set_cells(const Cursor first_old,
                const Cursor end_old,
                const Cursor first_new,
                const Cursor end_new)
      {
        old_cells  = {first_old, end_old};
        new_cells  = {first_new, end_new};
        old_volume = 0;
        for (Cursor cell = first_old; cell != end_old; ++cell)
          old_volume += cell->numbers[0];
        masses.clear();
        for (Cursor cell = first_new; cell != end_new; ++cell)
          masses.insert(masses.end(), cell->numbers, cell->numbers + n_nodes);
        new_volume = static_cast<double>(std::accumulate(masses.begin(), masses.end(), 0.L));
      }

      double old_volume = 0;
      double new_volume = 0;

      /// At the nodes of the new cells.
      const std::vector<double> &
      values_of(const std::size_t species, const Range &bounds)
      {
        const std::size_t offset = 2 + species * (n_nodes + 1);
        Cursor            from   = old_cells.first;
        Cursor            to     = new_cells.first;
        values.resize(masses.size());
        if (from->key == to->key)
          {
            std::copy_n(from->numbers + offset, n_nodes, values.begin());
            return values;
          }
        if (from->key.contains(to->key))
          interpolate(from->key, from->numbers + offset, to);
        else
          project(to->key, from, offset, values.data());

        double mean = 0;
        for (Cursor cell = old_cells.first; cell != old_cells.second; ++cell)
          mean += cell->numbers[0] / old_volume * cell->numbers[offset - 1];
        const double shift = mean - static_cast<double>(std::inner_product(
                                      masses.begin(), masses.end(), values.begin(), 0.L)) /
                                      new_volume;
        for (double &value : values)
          value += shift;
        keep_within(spans.empty() ? bounds : local_bounds(offset, spans[species], bounds),
                    static_cast<int>(values.size()), masses.data(), mean * new_volume, 0,
                    values.data());
        return values;
      }

    private:
      Range
      local_bounds(const std::size_t offset, const double span, const Range &bounds) const
      {
        Range given;
        for (Cursor cell = old_cells.first; cell != old_cells.second; ++cell)
          std::for_each_n(cell->numbers + offset, n_nodes,
                          [&](const double value) { given.include(value); });
        const bool is_refined = old_cells.second - old_cells.first == 1;
        return bounds_between_levels(element.rule, element.dim,
                                     is_refined ? old_cells.first->numbers + offset : values.data(),
                                     given, span, bounds);
      }

      /// interpolate() and project() take the cells within `key` from `next` on, and move `next`
      /// past those cells.
      void
      interpolate(const CellKey &key, const double *on_cell, Cursor &next)
      {
        if (next->key == key)
          {
            std::copy_n(on_cell, n_nodes, &values[(next++ - new_cells.first) * n_nodes]);
            return;
          }
        std::array<double, max_nodes> on_child;
        for (int child = 0; child < 1 << key.dim; ++child)
          {
            children.from_parent[child].apply(on_cell, on_child.data());
            interpolate(key.child(child), on_child.data(), next);
          }
      }

      void
      project(const CellKey &key, Cursor &next, const std::size_t offset, double *on_cell) const
      {
        if (next->key == key)
          {
            std::copy_n(next++->numbers + offset, n_nodes, on_cell);
            return;
          }
        std::array<double, max_nodes> on_child;
        std::array<double, max_nodes> term;
        std::fill_n(on_cell, n_nodes, 0.);
        for (int child = 0; child < 1 << key.dim; ++child)
          {
            project(key.child(child), next, offset, on_child.data());
            children.to_parent[child].apply(on_child.data(), term.data());
            std::transform(on_cell, on_cell + n_nodes, term.begin(), on_cell, std::plus<>());
          }
      }

      const Element            &element;
      const std::vector<double> spans;
      const int                 n_nodes;
      const Children            children;
      std::pair<Cursor, Cursor> old_cells;
      std::pair<Cursor, Cursor> new_cells;
      std::vector<double>       masses;
      std::vector<double>       values;
    };

    /// Each old cell goes to every rank that has a new cell that overlaps it.
    CellMessages
    post_old_cells(const CellContents             &old,
                   const Mesh                     &mesh,
                   const int                       twin,
                   const std::vector<std::size_t> &species,
                   const CellDirectory            &directory)
    {
      const std::size_t n_nodes = mesh.element.n_nodes;
      CellMessages      messages(mesh.communicator, 1 + species.size() * (n_nodes + 1));
      for (std::size_t cell = 0; cell < old.keys.size(); ++cell)
        for (const int rank : directory.ranks_at(old.keys[cell]))
          {
            double *numbers = messages.add(rank, old.keys[cell]);
            *numbers++      = old.volumes[cell * mesh.n_twins() + twin];
            for (const std::size_t k : species)
              {
                *numbers++ = old.means.empty() ? 0 : old.means[k][cell];
                numbers    = std::copy_n(&old.values[k][cell * n_nodes], n_nodes, numbers);
              }
          }
      return messages;
    }

    /// Each new cell goes to every rank that has a new cell in the same old one. Those ranks then
    /// all compute the values of all these descendants.
    CellMessages
    post_new_cells(const std::vector<CellMessages::Message> &old_cells,
                   const Mesh                               &mesh,
                   const CellDirectory                      &directory)
    {
      CellMessages messages(mesh.communicator, mesh.element.n_nodes);
      auto         old = old_cells.begin();
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          const CellKey &key = mesh.keys[cell];
          old = std::find_if(old, old_cells.end(), [&](const CellMessages::Message &other) {
            return other.key.contains(key) || key.contains(other.key);
          });
          assert(old != old_cells.end());
          for (const int rank : directory.ranks_at(old->key))
            {
              double *masses = messages.add(rank, key);
              for (int node = 0; node < mesh.element.n_nodes; ++node)
                masses[node] = mesh.pores.mass(cell, node);
            }
        }
      return messages;
    }

    double
    span_of(const std::vector<double> &values, const Communicator &communicator)
    {
      Range range;
      for (const double value : values)
        range.include(value);
      range = communicator.hull(range);
      return range.upper - range.lower;
    }

    /// Sets the volumes of one twin in `result`, and the values of its species.
    void
    transfer_on_twin(const CellContents       &old,
                     const Mesh               &mesh,
                     const int                 twin,
                     const std::vector<Range> &bounds,
                     const bool                has_local_bounds,
                     CellContents             &result)
    {
      std::vector<std::size_t> species;
      for (std::size_t k = 0; k < old.values.size(); ++k)
        if (mesh.twin_of_species(k) == twin)
          species.push_back(k);

      const CellDirectory directory(mesh.keys, mesh.communicator);
      CellMessages        old_messages = post_old_cells(old, mesh, twin, species, directory);
      const auto          old_cells    = old_messages.deliver();
      CellMessages        new_messages = post_new_cells(old_cells, mesh.twin(twin), directory);
      const auto          new_cells    = new_messages.deliver();

      const std::size_t   n_nodes = mesh.element.n_nodes;
      std::vector<double> spans;
      for (const std::size_t k : species)
        {
          result.values[k].resize(mesh.n_cells() * n_nodes);
          if (has_local_bounds)
            spans.push_back(span_of(old.values[k], mesh.communicator));
        }
      DescendantTransfer descendants(mesh.element, std::move(spans));
      int                own = 0;
      for (Cursor from = old_cells.begin(), to = new_cells.begin(); to != new_cells.end();)
        {
          const CellKey root       = from->key.level < to->key.level ? from->key : to->key;
          const auto    is_outside = [&](const CellMessages::Message &cell) {
            return !root.contains(cell.key);
          };
          const Cursor end_from = std::find_if(from, old_cells.end(), is_outside);
          const Cursor end_to   = std::find_if(to, new_cells.end(), is_outside);
          descendants.set_cells(from, end_from, to, end_to);

          // Where this rank's own cells stand among the new cells.
          const std::size_t        first_own = own;
          std::vector<std::size_t> places;
          for (Cursor cell = to; cell != end_to; ++cell)
            if (own < mesh.n_cells() && mesh.keys[own] == cell->key)
              {
                places.push_back(cell - to);
                result.volumes[std::size_t(own) * mesh.n_twins() + twin] =
                  descendants.old_volume *
                  (mesh.twin(twin).pores.volume(own) / descendants.new_volume);
                ++own;
              }
          for (std::size_t k = 0; k < species.size(); ++k)
            {
              const std::vector<double> &values = descendants.values_of(k, bounds[species[k]]);
              for (std::size_t i = 0; i < places.size(); ++i)
                std::copy_n(&values[places[i] * n_nodes], n_nodes,
                            &result.values[species[k]][(first_own + i) * n_nodes]);
            }
          from = end_from;
          to   = end_to;
        }
      assert(own == mesh.n_cells());
    }
  } // namespace

  CellContents
  contents_of(const Mesh &mesh, std::vector<std::vector<double>> values, const double time)
  {
    CellContents contents = {mesh.keys, mesh.pore_volumes(time), std::move(values), {}};
    for (std::size_t k = 0; k < contents.values.size(); ++k)
      {
        const std::shared_ptr<const PoreSpace> pores = mesh.of_species(k).pores_at(time);
        std::vector<double>                   &means = contents.means.emplace_back(mesh.n_cells());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          means[cell] =
            pores->mean(cell, &contents.values[k][std::size_t(cell) * mesh.element.n_nodes]);
      }
    return contents;
  }

  CellContents
  transfer(const CellContents       &old,
           const Mesh               &mesh,
           const std::vector<Range> &bounds,
           const bool                has_local_bounds)
  {
    CellContents result = {mesh.keys, {}, {}, {}};
    result.volumes.resize(mesh.keys.size() * mesh.n_twins());
    result.values.resize(old.values.size());
    for (int twin = 0; twin < mesh.n_twins(); ++twin)
      transfer_on_twin(old, mesh, twin, bounds, has_local_bounds, result);
    return result;
  }
} // namespace leeward
