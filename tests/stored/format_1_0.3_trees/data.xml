<!DOCTYPE open-psa>
<open-psa>
  <define-basic-event name="flood"><float value="0"/></define-basic-event>
  <define-basic-event name="winter"><float value="1"/></define-basic-event>
  <define-parameter name="rate" unit="fit"><float value="100"/></define-parameter>
  <define-parameter name="spare"><histogram><float value="0"/><bin><float value="1"/><float value="1"/></bin></histogram></define-parameter>
  <define-basic-event name="heater">
    <ite>
      <gt><mission-time/><float value="100"/></gt>
      <exponential>
        <mul><parameter name="rate"/><float value="1e-9"/></mul>
        <sub><mission-time/><float value="100"/></sub>
      </exponential>
      <float value="0"/>
    </ite>
  </define-basic-event>
</open-psa>
