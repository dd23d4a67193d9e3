#pragma once

#include <leeward/base/range.h>
#include <leeward/datum.h>
#include <leeward/input/parameters.h>

#include <deal.II/fe/mapping.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace leeward
{
  /// What a Transport did in one call of step() or advance_to().
  struct StepReport
  {
    /// Sweeps or Krylov iterations.
    int iterations = 0;

    std::uint64_t limited_cells = 0;

    /// The most that Equation/Incompressible has changed a velocity so far, relative to it.
    double projection_change = 0;

    long steps = 1;
  };

  /// Bounded tracers on the mesh of a deal.II program. doc/library.md is its manual.
  ///
  /// The constructor and the functions that are not const are collective. So is the first look at
  /// the solution or its DoFHandler after the triangulation has changed, since that moves the
  /// solution to the new cells. A failure is thrown as an Error on all ranks, and leaves the
  /// solution as it was.
  template <int dim>
  class Transport
  {
  public:
    using VectorType = dealii::LinearAlgebra::distributed::Vector<double>;

    static constexpr int all_species = -1;

    /// As Parameters::add_parameters(), but only for the entries that this class uses.
    static void
    add_parameters(Parameters                                    &parameters,
                   dealii::ParameterHandler                      &handler,
                   const std::vector<dealii::types::boundary_id> &boundaries = {});

    /// MPI, the triangulation and the mapping must outlive this object. It starts
    /// at t = 0, with the initial condition of the parameters.
    Transport(const dealii::Triangulation<dim> &triangulation,
              const dealii::Mapping<dim>       &mapping,
              const Parameters                 &parameters = Parameters("Transport"));
    Transport(const dealii::Triangulation<dim> &,
              const dealii::Mapping<dim> &&,
              const Parameters & = Parameters()) = delete;
    ~Transport();

    Transport(const Transport &) = delete;
    Transport &
    operator=(const Transport &) = delete;

    /// Each of these replaces the formula of its entry.
    void
    set_velocity(const Datum<dim> &velocity);
    void
    set_diffusivity(const Datum<dim> &diffusivity, int species = all_species);
    void
    set_reaction(const Datum<dim> &reaction, int species = all_species);
    void
    set_source(const Datum<dim> &source, int species = all_species);
    void
    set_inflow(dealii::types::boundary_id boundary,
               const Datum<dim>          &value,
               int                        species = all_species);
    void
    set_boundary_value(dealii::types::boundary_id boundary,
                       const Datum<dim>          &value,
                       int                        species = all_species);

    void
    set_flux(dealii::types::boundary_id boundary,
             const Datum<dim>          &flux,
             int                        species = all_species);
    void
    set_transfer(dealii::types::boundary_id boundary,
                 const Datum<dim>          &coefficient,
                 const Datum<dim>          &ambient,
                 int                        species = all_species);
    void
    set_dispersivities(const Datum<dim> &longitudinal,
                       const Datum<dim> &transverse,
                       int               species = all_species);
    void
    set_fluid_source(const Datum<dim> &rate);

    /// For a well that the parameters declare. The second serves the "fluid source" too.
    void
    set_well_rate(const std::string &well, double rate);
    void
    set_injected_value(const std::string &well, const Datum<dim> &value, int species = all_species);

    /// The porosity is read now, and again on each new mesh.
    void
    set_porosity(const Datum<dim> &porosity, int species = all_species);

    /// The solution is read now. Before the first step it sets the automatic bounds, and later it
    /// widens them.
    void
    set_solution(const Datum<dim> &solution, int species = all_species);

    void
    set_time(double time);

    StepReport
    step(double dt);

    /// Takes steps that Time/Tolerance chooses, and ends exactly at `time`. If it throws, the steps
    /// before the failure stand, and time() says how far they came.
    StepReport
    advance_to(double time);

    /// The step in which the velocity, as it is now, crosses at most this many cells. It is
    /// infinite if nothing moves.
    double
    time_step_for(double cfl);

    double
    time() const;

    /// With FE_DGQ, whose nodes are those of the scheme. All species share it.
    const dealii::DoFHandler<dim> &
    dof_handler() const;

    /// With the values of the ghost cells. The object stays the same through steps and meshes.
    const VectorType &
    solution(int species = 0) const;

    /// Of the nodal values on all ranks.
    Range
    range(int species = 0) const;
    Range
    bounds(int species = 0) const;

    /// The integral of phi u, by the scheme's quadrature.
    double
    mass(int species = 0) const;

    /// The net mass that has left through a boundary so far.
    double
    outflow(dealii::types::boundary_id boundary, int species = 0) const;

    /// The net mass that has left through a well, or through the "fluid source".
    double
    well_outflow(const std::string &well, int species = 0) const;

    /// The warnings that the program would print.
    const std::vector<std::string> &
    warnings() const;

  private:
    class Implementation;
    std::unique_ptr<Implementation> implementation;
  };
} // namespace leeward
