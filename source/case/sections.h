#pragma once

#include "case/entry_values.h"
#include "case/problem_data.h"
#include "import/transport_model.h"
#include "model/series.h"

// The stages of validate_case() that have a file of their own.
namespace leeward
{
  inline const std::string mesh_file_entry  = "Mesh/File";
  inline const std::string data_file_entry  = "Data/File";
  inline const std::string fields_entry     = "Data/Fields";
  inline const std::string density_entry    = "Equation/Density";
  inline const std::string held_where_entry = "Equation/Held where";
  inline const std::string backward_entry   = "Equation/Backward";

  std::vector<std::string>
  read_species(const Parameters &parameters);

  /// A species' items of Equation/Storage and Equation/Flux.
  struct SpeciesLaws
  {
    /// Empty if the laws are m = storage_factor u and f = flux_factor u.
    std::optional<LawFormulas> formulas;
    Formula::Pointer           storage_factor = Formula::constant(1);
    double                     flux_factor    = 1;

    /// The flux of an immobile species is taken as u, in a flow that is at rest.
    bool is_immobile = false;
  };

  /// One for each species, or one for a case without species. If the pores change, a storage factor
  /// is a constant.
  std::vector<SpeciesLaws>
  read_laws(const EntryValues &values, const std::vector<std::string> &species, bool pores_change);

  /// Completes the equations, whose porosities have the factors of the linear laws already.
  void
  apply_laws(const EntryValues &values, const std::vector<SpeciesLaws> &laws, ProblemData &problem);

  /// For a mass flux: sets Equation/Density and its field, or asks for it.
  void
  decide_density(Parameters &parameters, bool has_rho);

  /// After read_equations(): puts the density into the porosities, the diffusion and the velocity.
  void
  apply_density(ProblemData &problem);

  /// After apply_laws(): turns a fixed value into a transfer where the diffusivity has a wall
  /// function.
  void
  apply_wall_functions(const EntryValues &values, FlowModel &model, ProblemData &problem);

  /// Sets the held cells of the equations, and their values.
  void
  read_held_cells(const EntryValues &values, ProblemData &problem);

  /// After order_reactions(): takes the reactions and the sources out of the held cells.
  void
  stop_reactions_in_held_cells(ProblemData &problem);

  /// Sets ProblemData::reactions, and moves the reactions and sources of its networks there.
  void
  order_reactions(ProblemData &problem);

  /// What a finite-volume code's case gives. Each member is empty unless Mesh/File has it.
  struct ImportedCase
  {
    std::shared_ptr<FlowModel>      flow;
    std::shared_ptr<ModflowResults> results;
    std::optional<TransportModel>   transport;
    std::shared_ptr<FoamResults>    foam;
  };

  /// Reads Mesh/File if that is such a case, or is to be trimmed. It sets the entries that the file
  /// decides, such as Dimension, unless they are given.
  ImportedCase
  read_flow_model(Parameters &parameters, Log &log);

  /// The mesh and the times must be known.
  OutputSettings
  read_output(const EntryValues &values, const TimeSettings &time, const ImportedCase &imported);

  /// The entries, completed by the equation of a MODFLOW transport model.
  Parameters
  with_transport_model(Parameters parameters, const TransportModel &model);

  /// Makes the arrays of the transport model, if there is one, and those of Data/Cell arrays
  /// variables.
  void
  define_cell_variables(EntryValues &values, const ImportedCase &imported, ProblemData &problem);

  /// With `is_frozen_by_default`, Data/Time = auto takes the latest frame.
  SeriesSettings
  read_series_settings(const EntryValues &values, bool is_frozen_by_default);

  /// An item of Data/Fields: "T", "U on cells", or "U = velocity (m/s)".
  struct ChosenArray
  {
    std::string variable;
    std::string array;
  };
  std::vector<ChosenArray>
  read_chosen_arrays(const Parameters &parameters);

  /// Makes the columns of Data/Tables variables.
  void
  read_tables(EntryValues &values);

  /// Opens the data file, makes its arrays or those of `model` variables, and reads the porosity.
  /// It returns the
  /// laws, which may use those arrays and whose factors join the porosity.
  std::vector<SpeciesLaws>
  read_medium(EntryValues &values, FlowModel *model, ProblemData &problem);

  /// The periodic axes and the refinements, for the source of the mesh that an entry gives.
  DomainSettings
  read_domain_settings(const EntryValues &values, const std::string &path);

  std::vector<double>
  read_corner(const EntryValues &values, const std::string &path);

  /// Sets the time settings, the limiter, both degrees and the solver. The mesh must be known.
  void
  read_scheme(const EntryValues &values, ProblemData &problem);

  /// Decides what of the scheme depends on the equations.
  void
  fit_scheme_to_equations(const EntryValues &values, ProblemData &problem);

  /// Refuses a run that will outlast its series.
  void
  check_length_of_series(const ProblemData &problem);

  /// Sets the equations, the eigenvectors and the exact solution.
  void
  read_equations(const EntryValues &values, ProblemData &problem);

  /// Sets the grid and the source of the mesh. A box does not get its edges yet, which may not fit
  /// in memory.
  void
  read_mesh(const EntryValues &values, const Host &host, ProblemData &problem);

  void
  place_cell_edges(const EntryValues &values, Grid &grid);

  /// Before the equations are read: refuses more species and boundaries than the memory holds.
  void
  check_number_of_conditions(const ProblemData &problem, const Machine &machine);

  /// Refuses a problem beyond the index range or the memory.
  void
  check_size(const ProblemData &problem, const Machine &machine);

  /// The most cells that an adaptive mesh can have within the index range and the memory.
  double
  most_adaptive_cells(const ProblemData &problem, const Machine &machine);

  AdaptivitySettings
  read_adaptivity(const EntryValues &values, const ProblemData &problem);

  /// Refuses a well's rate or mass rate that depends on more than t.
  Expression
  checked_total(const Expression &total);

  /// The packages of `model` if that is not null, the wells by their names, and the fluid source if
  /// there is one.
  std::vector<Well>
  read_wells(const EntryValues &values, const BoundaryNames &boundaries, const FlowModel *model);

  /// Sets the diffusivity, the tensor and the dispersivities of all equations.
  void
  read_diffusion(const EntryValues &values, ProblemData &problem);

  /// A species' item of an entry, which may be `none`.
  using SpeciesItem = std::function<Expression(const std::string &path, int species)>;

  /// Sets the conditions of all equations, which must have their wells, and the named inflows.
  void
  read_boundary_conditions(const EntryValues &values,
                           const SpeciesItem &item,
                           ProblemData       &problem);

  /// Throws unless there is a boundary or a well of this name.
  Boundary
  find_boundary(const std::string &origin, const std::string &name, const BoundaryNames &names);

  /// Completes the inflows: it sets the mixtures, gives each package its own auxiliary variables,
  /// and lets what a flow solver's outlets and wells take back return mixed.
  void
  complete_inflows(const EntryValues &values, const BoundaryNames &names, ProblemData &problem);

  /// For each part of the boundary.
  std::vector<bool>
  read_walls(const Parameters &parameters, const BoundaryNames &names);

  /// Whether a velocity or a stream function is given, in place of any rates of a flow solver.
  bool
  gives_flow(const EntryValues &values);

  /// Whether Mesh/Split asks for quadrilaterals or hexahedra. It is bad input if it forbids them
  /// where they are needed.
  bool
  splits_cells(const EntryValues &values);
} // namespace leeward
