#include "base/mpi_tags.h"
#include "limit/keep_within.h"
#include "limit/smooth_margin.h"
#include "solve/sweep/face_values.h"

#include <numeric>

namespace leeward
{
  FaceValues::FaceValues(const StepSystem &system,
                         const Schedule   &schedule,
                         SweepCounters    &counters)
    : current(schedule.inlets.size(), system.n_time_nodes(), system.mesh().element.n_face_nodes)
    , per_face(std::size_t(system.n_time_nodes()) * system.mesh().element.n_face_nodes)
    , schedule(schedule)
    , cells(schedule.overlap.cells())
    , laws(system.laws)
    , n_time_nodes(system.n_time_nodes())
    , counters(counters)
    , arriving(current)
    , leaving(schedule.outlets.size(), n_time_nodes, cells.element.n_face_nodes)
    , sends(schedule.pipelined_sends.size(), MPI_REQUEST_NULL)
    , receives(schedule.pipelined_receives.size(), MPI_REQUEST_NULL)
    , mortar(cells)
    , on_sides(n_time_nodes, mortar.make_table())
  {
    update(system);
  }

  FaceValues::~FaceValues()
  {
    MPI_Waitall(static_cast<int>(sends.size()), sends.data(), MPI_STATUSES_IGNORE);
  }

  void
  FaceValues::update(const StepSystem &system)
  {
    imbalance = system.flow.imbalance();

    // Mortar::rates_of() would not serve the hanging faces of ghosts.
    mortar_rates.resize(system.flow.depends_on_time() ? n_time_nodes : 1);
    for (int time_node = 0; time_node < mortar_rates.n_distinct(); ++time_node)
      {
        const auto write = [&](const CellFace &at, double *values) {
          for (int k = 0; k < mortar.per_side; ++k)
            values[k] =
              cells.element.face_weights[k] * system.flow.outward(time_node, at.cell, at.face, k);
        };
        NodalTable outward = mortar.make_table();
        for (int index = 0; index < cells.hanging.size(); ++index)
          cells.hanging.for_each_local_side(
            index, [&](const HangingFace::Side &side, const std::size_t place) {
              if (!schedule.overlap.is_ghost(side.cell))
                write({side.cell, side.face}, &outward.values[place * mortar.per_side]);
            });

        const std::vector<double> fetched = schedule.side_imports.fetch(mortar.per_side, write);
        for (std::size_t i = 0; i < schedule.foreign_sides.size(); ++i)
          std::copy_n(&fetched[i * mortar.per_side], mortar.per_side,
                      &outward.values[schedule.foreign_sides[i] * mortar.per_side]);
        mortar_rates[time_node] = MortarRates::of_outflows(outward);
      }
  }

  void
  FaceValues::read_face(const CellFace &at, const double *const *fields, double *values) const
  {
    const Element &element     = cells.element;
    const int      orientation = cells.across(at.cell, at.face).orientation;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node, values += element.n_face_nodes)
      for (int k = 0; k < element.n_face_nodes; ++k)
        values[element.node_across(orientation, k)] =
          fields[time_node][schedule.layout.index(at.cell, element.face_node(at.face, k))];
  }

  const double *
  FaceValues::across_cuts(const FaceRange &inlets, const double *const *fields)
  {
    assert(inlets.first >= schedule.cuts.first && inlets.end() <= schedule.cuts.end());
    for (int inlet = inlets.first; inlet < inlets.end(); ++inlet)
      {
        const Neighbor &upwind =
          cells.across(schedule.inlets[inlet].cell, schedule.inlets[inlet].face);
        read_face({upwind.index, upwind.face}, fields, &arriving(inlet));
      }
    return arriving.values.data() + inlets.first * per_face;
  }

  void
  FaceValues::cross_mortar(const int     hanging_face,
                           const int     time_node,
                           const double *own,
                           const Range  &bounds,
                           double       *received) const
  {
    const double *entering = &mortar_rates[time_node].entering(hanging_face);
    const double  content  = mortar.apply(hanging_face, mortar_rates[time_node], own, received);

    // A node that takes nothing in gets the mean, since its value would only disturb the iteration.
    const double total = std::accumulate(entering, entering + mortar.size, 0.);
    const double mean  = total > 0 ? content / total : own[0];
    for (int i = 0; i < mortar.size; ++i)
      received[i] = entering[i] > 0 ? received[i] : mean;

    Range allowed = bounds;
    if (local_span)
      {
        // The coarse side comes first, with the values that it gives, and those that it takes.
        const double *leaving = &mortar_rates[time_node].leaving(hanging_face);
        double        coarse[Mortar::most_nodes];
        Range         given;
        for (int i = 0; i < mortar.size; ++i)
          {
            coarse[i] = leaving[i] > 0 ? own[i] : received[i];
            if (leaving[i] > 0)
              given.include(own[i]);
          }
        allowed = bounds_between_levels(cells.element.rule, cells.element.dim - 1, coarse, given,
                                        *local_span, bounds);
      }
    keep_within(allowed, mortar.size, entering, content, imbalance, received);
  }

  void
  FaceValues::cross_mortar_as_flux(const int     hanging_face,
                                   const int     time_node,
                                   const double *own,
                                   const Range  &bounds,
                                   double       *received) const
  {
    double fluxes[Mortar::most_nodes];
    double received_fluxes[Mortar::most_nodes];
    Range  given;
    for (int i = 0; i < mortar.size; ++i)
      {
        fluxes[i] = laws->at(own[i]).flux;
        if (mortar_rates[time_node].leaving(hanging_face, i / mortar.per_side,
                                            i % mortar.per_side) > 0)
          given.include(own[i]);
      }
    if (!(given.lower <= given.upper))
      return cross_mortar(hanging_face, time_node, own, bounds, received);

    // The fluxes must be ones that some value carries, and f may level off towards an open bound.
    const double width   = given.upper - given.lower;
    Range        allowed = {std::max(given.lower - width, laws->bounds().lower),
                            std::min(given.upper + width, laws->bounds().upper)};
    allowed.include(given);
    cross_mortar(hanging_face, time_node, fluxes,
                 {laws->at(allowed.lower).flux, laws->at(allowed.upper).flux}, received_fluxes);

    // Where f is flat, many values carry the same flux, and the guess decides.
    cross_mortar(hanging_face, time_node, own, bounds, received);
    for (int i = 0; i < mortar.size; ++i)
      received[i] = laws->solve({0, 1, 0}, received_fluxes[i], received[i], allowed);
  }

  const double *
  FaceValues::across_mortar(const Schedule::MortarInlets &fed,
                            const double *const          *fields,
                            const Range                  &bounds)
  {
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      {
        const auto value_at = [&](const int cell, const int face, const int k) {
          return fields[time_node][schedule.layout.index(cell, cells.element.face_node(face, k))];
        };
        mortar.read(fed.hanging_face, value_at, on_sides[time_node]);
        double        received[Mortar::most_nodes];
        const double *own = &on_sides[time_node](fed.hanging_face);
        if (laws == nullptr)
          cross_mortar(fed.hanging_face, time_node, own, bounds, received);
        else
          cross_mortar_as_flux(fed.hanging_face, time_node, own, bounds, received);

        for (int inlet = fed.inlets.first; inlet < fed.inlets.end(); ++inlet)
          {
            const int side =
              cells.across(schedule.inlets[inlet].cell, schedule.inlets[inlet].face).face;
            std::copy_n(&received[side * mortar.per_side], mortar.per_side,
                        &arriving(inlet, time_node));
          }
      }
    return &arriving(fed.inlets.first);
  }

  std::vector<double>
  FaceValues::across_lagged(const double *const *fields, const Range &bounds)
  {
    const Element            &element = cells.element;
    const int                 n       = element.n_face_nodes;
    const std::vector<double> fetched =
      schedule.lagged_imports.fetch(per_face, [&](const CellFace &at, double *values) {
        for (int time_node = 0; time_node < n_time_nodes; ++time_node)
          for (int k = 0; k < n; ++k)
            *values++ =
              fields[time_node][schedule.layout.index(at.cell, element.face_node(at.face, k))];
      });
    counters.add(schedule.lagged_imports, per_face);

    const double *theirs = fetched.data();
    for (int inlet = schedule.from_other_ranks.first; inlet < schedule.from_other_ranks.end();
         ++inlet)
      {
        const auto [cell, face] = schedule.inlets[inlet];
        for (int time_node = 0; time_node < n_time_nodes; ++time_node, theirs += n)
          for (int k = 0; k < n; ++k)
            arriving(inlet, time_node, k) =
              theirs[element.node_across(cells.across(cell, face).orientation, k)];
      }
    for (const std::size_t place : schedule.remote_sides)
      for (int time_node = 0; time_node < n_time_nodes; ++time_node, theirs += n)
        std::copy_n(theirs, n, &on_sides[time_node].values[place * n]);

    across_cuts(schedule.cuts, fields);
    for (const Schedule::MortarInlets &fed : schedule.lagged_mortars)
      across_mortar(fed, fields, bounds);

    const double *first = arriving.values.data() + schedule.lagged.first * per_face;
    return {first, first + schedule.lagged.count * per_face};
  }

  void
  FaceValues::open_pipeline()
  {
    for (std::size_t message = 0; message < receives.size(); ++message)
      {
        const auto &[rank, faces] = schedule.pipelined_receives[message];
        MPI_Irecv(&arriving(faces.first), static_cast<int>(faces.count * per_face), MPI_DOUBLE,
                  rank, pipeline_tag, schedule.mesh.communicator.handle, &receives[message]);
      }
  }

  void
  FaceValues::send(const int message, const double *const *fields)
  {
    MPI_Wait(&sends[message], MPI_STATUS_IGNORE); // the pass before may still use the buffer
    const auto &[rank, faces] = schedule.pipelined_sends[message];
    for (int outlet = faces.first; outlet < faces.end(); ++outlet)
      read_face(schedule.outlets[outlet], fields, &leaving(outlet));
    const std::size_t count = faces.count * per_face;
    MPI_Isend(&leaving(faces.first), static_cast<int>(count), MPI_DOUBLE, rank, pipeline_tag,
              schedule.mesh.communicator.handle, &sends[message]);
    ++counters.messages;
    counters.bytes += count * sizeof(double);
  }

  const double *
  FaceValues::receive(const int message)
  {
    MPI_Wait(&receives[message], MPI_STATUS_IGNORE);
    return &arriving(schedule.pipelined_receives[message].faces.first);
  }
} // namespace leeward
