<?xml version="1.0" encoding="utf-8"?>
<par version="1.0">
  <!-- An invented tropical tuna in a synthetic Pacific. build.py writes the files that this parfile names,
       and makes the catches from the values below. None of it is an estimate for a real stock. -->

  <!-- Grid and period. Cell sizes are in nautical miles, 60 to a degree. -->
  <latitudeMin value="-36"/>
  <latitudeMax value="36"/>
  <longitudeMin value="110"/>
  <longitudeMax value="290"/>
  <deltaX value="120"/>
  <deltaY value="120"/>
  <nb_layer value="3"/>
  <deltaT value="30"/>
  <iterationNumber value="15"/>
  <save_first_date year="2001" month="1" day="15"/>
  <save_last_date year="2004" month="12" day="15"/>
  <nb_step_to_skip value="3"/>
  <total_likelihood value="0"/>

  <!-- Files -->
  <strdir value="ocean/"/>
  <str_file_mask value="mask.txt"/>
  <str_file_topo value="topo.txt"/>
  <strdir_forage value="forage/"/>
  <strdir_init value="init/"/>
  <strfile_pp value="primary_production.dym"/>
  <strfile_sst value="sst.dym"/>
  <strfile_vld value="euphotic_depth.dym"/>
  <strfile_t layer0="temperature_0.dym" layer1="temperature_1.dym" layer2="temperature_2.dym"/>
  <strfile_u layer0="eastward_current_0.dym" layer1="eastward_current_1.dym" layer2="eastward_current_2.dym"/>
  <strfile_v layer0="northward_current_0.dym" layer1="northward_current_1.dym" layer2="northward_current_2.dym"/>
  <strfile_oxy layer0="oxygen_0.dym" layer1="oxygen_1.dym" layer2="oxygen_2.dym"/>
  <type_oxy value="0"/>
  <strdir_fisheries value="fisheries/"/>
  <file_catch_data> <nb_files tun="1"/> <tun file1="catch.txt"/> </file_catch_data>
  <file_frq_data> <nb_files tun="1"/> <tun file1="lengths.txt"/> </file_frq_data>
  <strdir_output value="output/"/>

  <!-- Forage -->
  <E value="0.004"/>
  <c_pp value="0.0948"/>
  <sigma_fcte value="30"/>
  <nb_forage value="6"/>
  <frg_name>epi meso mmeso bathy mbathy hmbathy</frg_name>
  <day_layer epi="0" meso="1" mmeso="1" bathy="2" mbathy="2" hmbathy="2"/>
  <night_layer epi="0" meso="1" mmeso="0" bathy="2" mbathy="1" hmbathy="0"/>

  <!-- Cohorts. Length is 95 (1 - exp(-0.055 age)) cm with age in months, and weight is 1.9e-5 length^3 kg. -->
  <nb_species value="1"/>
  <sp_name>tun</sp_name>
  <nb_life_stages tun="3"/>
  <life_stage> <tun>larvae juvenile adult</tun> </life_stage>
  <nb_cohort_life_stage> <tun>1 2 21</tun> </nb_cohort_life_stage>
  <sp_unit_cohort> <tun>30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 30 360</tun> </sp_unit_cohort>
  <length>
    <tun>2.58 7.52 12.20 16.64 20.83 24.80 28.55 32.11 35.48 38.66 41.68 44.53 47.23 49.79 52.21 54.50 56.66 58.72
      60.66 62.50 64.24 65.88 67.44 75.72</tun>
  </length>
  <weight>
    <tun>0.000325 0.00809 0.0345 0.0875 0.172 0.29 0.442 0.629 0.848 1.1 1.38 1.68 2 2.34 2.7 3.08 3.46 3.85 4.24
      4.64 5.04 5.43 5.83 8.25</tun>
  </weight>
  <age_recruit tun="4"/>
  <age_mature tun="11"/>
  <seasonal_migrations tun="0"/>
  <vertical_movement tun="1"/>
  <uncouple_sst_larvae tun="1"/>
  <cannibalism_juv tun="0"/>

  <!-- Spawning and recruitment -->
  <a_sst_larvae tun="2"> <variable min="0.5" max="4" use="false"/> </a_sst_larvae>
  <b_sst_larvae tun="28.5"> <variable min="25" max="31" use="true"/> </b_sst_larvae>
  <alpha_hsp_prey tun="0.01"> <variable min="0" max="1" use="false"/> </alpha_hsp_prey>
  <alpha_hsp_predator tun="0.8"> <variable min="0" max="3" use="false"/> </alpha_hsp_predator>
  <beta_hsp_predator tun="1.4"> <variable min="0.5" max="3" use="false"/> </beta_hsp_predator>
  <nb_recruitment tun="0.012"> <variable min="0.002" max="0.05" use="true"/> </nb_recruitment>
  <a_adults_spawning tun="0.2"> <variable min="0.01" max="1" use="false"/> </a_adults_spawning>
  <hp_cannibalism tun="40"> <variable min="1" max="200" use="false"/> </hp_cannibalism>
  <spawning_season_peak tun="150"> <variable min="0" max="360" use="false"/> </spawning_season_peak>
  <spawning_season_start tun="1.1"> <variable min="1" max="1.5" use="false"/> </spawning_season_start>

  <!-- Feeding habitat -->
  <a_sst_spawning tun="1.6"> <variable min="0.5" max="4" use="false"/> </a_sst_spawning>
  <b_sst_spawning tun="28.5"> <variable min="25" max="31" use="false"/> </b_sst_spawning>
  <a_sst_habitat tun="3.5"> <variable min="1.5" max="6" use="false"/> </a_sst_habitat>
  <b_sst_habitat tun="24"> <variable min="18" max="28" use="true"/> </b_sst_habitat>
  <T_age_size_slope tun="1.8"> <variable min="0.5" max="3" use="false"/> </T_age_size_slope>
  <a_oxy_habitat tun="0.01"> <variable min="0.0001" max="0.1" use="false"/> </a_oxy_habitat>
  <b_oxy_habitat tun="3.4"> <variable min="1" max="5" use="false"/> </b_oxy_habitat>
  <eF_habitat>
    <epi tun="1.6"> <variable min="0" max="4" use="false"/> </epi>
    <meso tun="0.5"> <variable min="0" max="4" use="false"/> </meso>
    <mmeso tun="0.8"> <variable min="0" max="4" use="false"/> </mmeso>
    <bathy tun="0.1"> <variable min="0" max="4" use="false"/> </bathy>
    <mbathy tun="0.1"> <variable min="0" max="4" use="false"/> </mbathy>
    <hmbathy tun="0.6"> <variable min="0" max="4" use="false"/> </hmbathy>
  </eF_habitat>

  <!-- Movement -->
  <sigma_species tun="2"> <variable min="0.1" max="5" use="true"/> </sigma_species>
  <c_diff_fish tun="0.7"> <variable min="0" max="1" use="false"/> </c_diff_fish>
  <MSS_species tun="0.8"> <variable min="0" max="3" use="true"/> </MSS_species>
  <MSS_size_slope tun="0.6"> <variable min="0.3" max="1.2" use="false"/> </MSS_size_slope>

  <!-- Mortality, per month -->
  <Mp_mean_max tun="0.3"> <variable min="0.05" max="0.6" use="false"/> </Mp_mean_max>
  <Mp_mean_exp tun="0.08"> <variable min="0.02" max="0.3" use="false"/> </Mp_mean_exp>
  <Ms_mean_max tun="0.005"> <variable min="0" max="0.02" use="false"/> </Ms_mean_max>
  <Ms_mean_slope tun="1.05"> <variable min="0.5" max="1.5" use="false"/> </Ms_mean_slope>
  <M_mean_range tun="0.3"> <variable min="0" max="2" use="false"/> </M_mean_range>

  <!-- Fisheries: western purse seine, northern pole-and-line, and an eastern purse seine known only by its catch. -->
  <nb_fishery value="3"/>
  <list_fishery_name>S1 P2 S3</list_fishery_name>
  <fishery_catch_units>1 1 1</fishery_catch_units>
  <mask_fishery_sp> <tun>1 1 1</tun> </mask_fishery_sp>
  <mask_fishery_no_effort> <tun>0 0 1</tun> </mask_fishery_no_effort>
  <mask_fishery_likelihood> <tun>1 1 1</tun> </mask_fishery_likelihood>
  <likelihood_types> <tun>4 4 1</tun> </likelihood_types>
  <frq_likelihood tun="1"/>
  <stock_likelihood tun="0"/>
  <q_sp_fishery>
    <variables use="true"/>
    <S1 tun="0.003"> <variable min="0" max="0.01" use="true" dyn="0.002"/> </S1>
    <P2 tun="0.001"> <variable min="0" max="0.005" use="true" dyn="0"/> </P2>
    <S3 tun="0"> <variable min="0" max="0.01" use="false" dyn="0"/> </S3>
  </q_sp_fishery>
  <s_sp_fishery>
    <variables use="true"/>
    <S1 tun="13">
      <variable min="3" max="30" use="false"/>
      <function_type value="3"/>
      <length_threshold tun="50" use="true"/>
      <right_asymptote tun="0.4" min="0" max="1" use="false"/>
    </S1>
    <P2 tun="0.25">
      <variable min="0.05" max="1" use="false"/>
      <function_type value="2"/>
      <length_threshold tun="42" use="false"/>
      <right_asymptote tun="0" min="0" max="1" use="false"/>
    </P2>
    <S3 tun="15">
      <variable min="3" max="30" use="false"/>
      <function_type value="3"/>
      <length_threshold tun="55" use="false"/>
      <right_asymptote tun="0.7" min="0" max="1" use="false"/>
    </S3>
  </s_sp_fishery>
  <likelihood_parameters> <variables use="false"/> <S1 tun="0.1"/> <P2 tun="0.2"/> <S3 tun="0.3"/> </likelihood_parameters>
  <prob_zero> <S1 tun="0.05"/> <P2 tun="0.05"/> <S3 tun="0.05"/> </prob_zero>
</par>
