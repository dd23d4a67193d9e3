#include "api/host/datum_source.h"
#include "api/host/host_mesh.h"
#include "api/host/host_solver.h"
#include "base/text.h"
#include "case/entries/entries.h"

#include <leeward/output/records.h>
#include <leeward/transport.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgq.h>

namespace leeward
{
  namespace
  {
    /// A copy of a communicator, so that no message of ours can meet one of the host's.
    class OwnCommunicator : public Communicator
    {
    public:
      explicit OwnCommunicator(MPI_Comm original)
        : Communicator(duplicate(original))
      {
      }

      ~OwnCommunicator()
      {
        if (int has_ended = 0; MPI_Finalized(&has_ended) == MPI_SUCCESS && has_ended == 0)
          MPI_Comm_free(&handle);
      }

      OwnCommunicator(const OwnCommunicator &) = delete;
      OwnCommunicator &
      operator=(const OwnCommunicator &) = delete;

    private:
      static MPI_Comm
      duplicate(MPI_Comm original)
      {
        if (!dealii::Utilities::MPI::job_supports_mpi())
          throw Error("Transport needs MPI, even on one rank; start main() with a "
                      "dealii::Utilities::MPI::MPI_InitFinalize");
        return dealii::Utilities::MPI::duplicate_communicator(original);
      }
    };
  } // namespace

  /// The solver, and its solution in deal.II's types.
  template <int dim>
  class Transport<dim>::Implementation
  {
    const OwnCommunicator communicator;

  public:
    Implementation(const dealii::Triangulation<dim> &triangulation,
                   const dealii::Mapping<dim>       &mapping,
                   const Parameters                 &parameters)
      : communicator(triangulation.get_communicator())
      , solver(parameters,
               dim,
               communicator,
               [&] { return describe_host_mesh(triangulation, mapping, communicator); })
      , element(solver.problem().degree)
      , dof_handler(triangulation)
      , vectors(solver.problem().n_components())
    {
      const auto listen = [this](auto &signal, const HostSolver::Change change) {
        connections.emplace_back(signal.connect([this, change] { solver.note(change); }));
      };
      listen(triangulation.signals.mesh_movement, HostSolver::Change::moved);
      listen(triangulation.signals.post_refinement, HostSolver::Change::refined);
      listen(triangulation.signals.clear, HostSolver::Change::replaced);
      update();
    }

    /// Brings the solver up to the mesh, and the vectors up to the solver.
    Implementation &
    update()
    {
      solver.follow_mesh();
      if (std::exchange(meshes, solver.meshes) != solver.meshes)
        distribute_dofs();
      if (std::exchange(solutions, solver.solutions) != solver.solutions)
        fill_vectors();
      return *this;
    }

    HostDatum
    read(const Datum<dim> &datum, const int n_components = 1) const
    {
      return DatumSource<dim>::read(datum, n_components, solver.problem().equations[0].sampling);
    }

    void
    set(const std::string &caller,
        const std::string &path,
        const int          species,
        const Datum<dim>  &datum)
    {
      solver.set_datum(caller, path, path, species, read(datum));
      update();
    }

    void
    set_on_boundary(const std::string               &caller,
                    const std::string               &prefix,
                    const dealii::types::boundary_id boundary,
                    const int                        species,
                    const Datum<dim>                &datum)
    {
      const std::string name = std::to_string(boundary);
      solver.set_datum(caller, name, prefix + name, species, read(datum));
      update();
    }

    double
    outflow(const std::string &caller, const std::string &name, const int species) const
    {
      const std::map<std::string, double> &totals = solver.state(species).outflows;
      if (const auto found = totals.find(name); found != totals.end())
        return found->second;
      if (const BoundaryNames names = solver.problem().boundaries(); !names.find(name))
        throw bad_input(caller + ": the mesh has no boundary " + name + "; it has " +
                        names.describe());
      return 0;
    }

    HostSolver                solver;
    const dealii::FE_DGQ<dim> element;
    dealii::DoFHandler<dim>   dof_handler;
    std::vector<VectorType>   vectors;

  private:
    void
    distribute_dofs()
    {
      dof_handler.distribute_dofs(element);
      const std::vector<int> local_of_active = solver.mesh().cells_by_active_index();
      std::vector<dealii::types::global_dof_index> of_cell(element.n_dofs_per_cell());
      std::vector<dealii::types::global_dof_index> of_ghosts;
      const dealii::IndexSet                      &owned = dof_handler.locally_owned_dofs();
      places.resize(owned.n_elements());
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (!cell->is_artificial())
          {
            cell->get_dof_indices(of_cell);
            if (const int local = local_of_active[cell->active_cell_index()]; local < 0)
              of_ghosts.insert(of_ghosts.end(), of_cell.begin(), of_cell.end());
            else
              for (std::size_t node = 0; node < of_cell.size(); ++node)
                places[local * of_cell.size() + node] = owned.index_within_set(of_cell[node]);
          }

      std::sort(of_ghosts.begin(), of_ghosts.end());
      dealii::IndexSet ghosts(dof_handler.n_dofs());
      ghosts.add_indices(of_ghosts.begin(), of_ghosts.end());
      const auto partitioner =
        std::make_shared<dealii::Utilities::MPI::Partitioner>(owned, ghosts, communicator.handle);
      for (VectorType &vector : vectors)
        vector.reinit(partitioner);
    }

    void
    fill_vectors()
    {
      for (std::size_t k = 0; k < vectors.size(); ++k)
        {
          const std::vector<double> &values = solver.state(static_cast<int>(k)).values;
          assert(values.size() == places.size());
          for (std::size_t i = 0; i < values.size(); ++i)
            vectors[k].local_element(places[i]) = values[i];
          vectors[k].update_ghost_values();
        }
    }

    /// For each value in cell order, its place among this rank's entries.
    std::vector<unsigned int> places;

    long                                           meshes    = 0;
    long                                           solutions = 0;
    std::deque<boost::signals2::scoped_connection> connections;
  };

  template <int dim>
  void
  Transport<dim>::add_parameters(Parameters                                    &parameters,
                                 dealii::ParameterHandler                      &handler,
                                 const std::vector<dealii::types::boundary_id> &boundaries)
  {
    std::vector<std::string> names(boundaries.size());
    std::transform(boundaries.begin(), boundaries.end(), names.begin(),
                   [](const dealii::types::boundary_id id) { return std::to_string(id); });
    parameters.add_parameters(handler, names, HostSolver::uses);
  }

  template <int dim>
  Transport<dim>::Transport(const dealii::Triangulation<dim> &triangulation,
                            const dealii::Mapping<dim>       &mapping,
                            const Parameters                 &parameters)
    : implementation(std::make_unique<Implementation>(triangulation, mapping, parameters))
  {
  }

  template <int dim>
  Transport<dim>::~Transport() = default;

  template <int dim>
  void
  Transport<dim>::set_velocity(const Datum<dim> &velocity)
  {
    implementation->solver.set_datum("set_velocity()", "Equation/Velocity", "Equation/Velocity",
                                     all_species, implementation->read(velocity, dim));
    implementation->update();
  }

  template <int dim>
  void
  Transport<dim>::set_diffusivity(const Datum<dim> &diffusivity, const int species)
  {
    implementation->set("set_diffusivity()", "Equation/Diffusivity", species, diffusivity);
  }

  template <int dim>
  void
  Transport<dim>::set_reaction(const Datum<dim> &reaction, const int species)
  {
    implementation->set("set_reaction()", "Equation/Reaction", species, reaction);
  }

  template <int dim>
  void
  Transport<dim>::set_source(const Datum<dim> &source, const int species)
  {
    implementation->set("set_source()", "Equation/Source", species, source);
  }

  template <int dim>
  void
  Transport<dim>::set_inflow(const dealii::types::boundary_id boundary,
                             const Datum<dim>                &value,
                             const int                        species)
  {
    implementation->set_on_boundary("set_inflow()", inflow_prefix, boundary, species, value);
  }

  template <int dim>
  void
  Transport<dim>::set_boundary_value(const dealii::types::boundary_id boundary,
                                     const Datum<dim>                &value,
                                     const int                        species)
  {
    implementation->set_on_boundary("set_boundary_value()", value_prefix, boundary, species, value);
  }

  template <int dim>
  void
  Transport<dim>::set_flux(const dealii::types::boundary_id boundary,
                           const Datum<dim>                &flux,
                           const int                        species)
  {
    implementation->set_on_boundary("set_flux()", flux_prefix, boundary, species, flux);
  }

  template <int dim>
  void
  Transport<dim>::set_transfer(const dealii::types::boundary_id boundary,
                               const Datum<dim>                &coefficient,
                               const Datum<dim>                &ambient,
                               const int                        species)
  {
    implementation->set_on_boundary("set_transfer()", transfer_prefix, boundary, species,
                                    coefficient);
    implementation->set("set_transfer()", ambient_prefix + std::to_string(boundary), species,
                        ambient);
  }

  template <int dim>
  void
  Transport<dim>::set_dispersivities(const Datum<dim> &longitudinal,
                                     const Datum<dim> &transverse,
                                     const int         species)
  {
    implementation->set("set_dispersivities()", "Equation/Longitudinal dispersivity", species,
                        longitudinal);
    implementation->set("set_dispersivities()", "Equation/Transverse dispersivity", species,
                        transverse);
  }

  template <int dim>
  void
  Transport<dim>::set_fluid_source(const Datum<dim> &rate)
  {
    implementation->set("set_fluid_source()", "Equation/Fluid source", all_species, rate);
  }

  template <int dim>
  void
  Transport<dim>::set_well_rate(const std::string &well, const double rate)
  {
    implementation->solver.set_entry("set_well_rate()", rate_prefix + well, exactly(rate));
    implementation->update();
  }

  template <int dim>
  void
  Transport<dim>::set_injected_value(const std::string &well,
                                     const Datum<dim>  &value,
                                     const int          species)
  {
    implementation->set("set_injected_value()", inflow_prefix + normalized(well), species, value);
  }

  template <int dim>
  void
  Transport<dim>::set_porosity(const Datum<dim> &porosity, const int species)
  {
    implementation->set("set_porosity()", "Equation/Porosity", species, porosity);
  }

  template <int dim>
  void
  Transport<dim>::set_solution(const Datum<dim> &solution, const int species)
  {
    implementation->update().solver.set_solution(species, implementation->read(solution));
    implementation->update();
  }

  template <int dim>
  void
  Transport<dim>::set_time(const double time)
  {
    implementation->solver.set_time(time);
  }

  template <int dim>
  StepReport
  Transport<dim>::step(const double dt)
  {
    HostSolver      &solver = implementation->update().solver;
    const StepRecord record = solver.step(dt);
    implementation->update();
    return {record.iterations, record.limited_cells, solver.run_state().projection_change};
  }

  template <int dim>
  StepReport
  Transport<dim>::advance_to(const double time)
  {
    HostSolver &solver = implementation->update().solver;
    StepReport  report = {0, 0, 0, 0};
    try
      {
        for (const StepRecord &record : solver.advance_to(time))
          report = {report.iterations + record.iterations,
                    report.limited_cells + record.limited_cells, 0, report.steps + 1};
      }
    catch (const Error &)
      {
        implementation->update();
        throw;
      }
    implementation->update();
    report.projection_change = solver.run_state().projection_change;
    return report;
  }

  template <int dim>
  double
  Transport<dim>::time_step_for(const double cfl)
  {
    if (!(cfl > 0))
      throw bad_input("time_step_for(): the CFL number must be positive, not " + rounded(cfl));
    return cfl / implementation->update().solver.largest_rate();
  }

  template <int dim>
  double
  Transport<dim>::time() const
  {
    return implementation->solver.run_state().last.time;
  }

  template <int dim>
  const dealii::DoFHandler<dim> &
  Transport<dim>::dof_handler() const
  {
    return implementation->update().dof_handler;
  }

  template <int dim>
  const typename Transport<dim>::VectorType &
  Transport<dim>::solution(const int species) const
  {
    implementation->solver.state(species);
    return implementation->update().vectors[species];
  }

  template <int dim>
  Range
  Transport<dim>::range(const int species) const
  {
    return implementation->update().solver.state(species).range;
  }

  template <int dim>
  Range
  Transport<dim>::bounds(const int species) const
  {
    const HostSolver   &solver  = implementation->solver;
    const BoundHistory &history = solver.state(species).record.bound_history;
    return history.bounds(solver.problem().equations[species]);
  }

  template <int dim>
  double
  Transport<dim>::mass(const int species) const
  {
    return implementation->update().solver.state(species).record.mass;
  }

  template <int dim>
  double
  Transport<dim>::outflow(const dealii::types::boundary_id boundary, const int species) const
  {
    return implementation->outflow("outflow()", std::to_string(boundary), species);
  }

  template <int dim>
  double
  Transport<dim>::well_outflow(const std::string &well, const int species) const
  {
    return implementation->outflow("well_outflow()", normalized(well), species);
  }

  template <int dim>
  const std::vector<std::string> &
  Transport<dim>::warnings() const
  {
    return implementation->solver.log.warnings();
  }

  template class Transport<1>;
  template class Transport<2>;
  template class Transport<3>;
} // namespace leeward
